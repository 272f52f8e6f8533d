// The age-structured model's likelihood for TMB, as a check on depm_geo.stock.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(weight_g);  // by age, from the age at recruitment to the plus group
  DATA_VECTOR(maturity);
  DATA_VECTOR(selectivity);
  DATA_VECTOR(catch_t);    // by year
  DATA_VECTOR(survey_t);   // 0 in a year with no survey
  DATA_VECTOR(survey_cv);
  DATA_MATRIX(age_counts);  // year by age: shares times the number of samples
  DATA_IVECTOR(event);      // by year: an index into log_extra, or -1
  DATA_SCALAR(age_weight);

  PARAMETER(log_recruits);  // millions, so that numbers times grams are tonnes
  PARAMETER(log_sd);
  PARAMETER(log_m);
  PARAMETER_VECTOR(log_extra);
  PARAMETER_VECTOR(deviation);

  int years = catch_t.size(), ages = weight_g.size();
  Type m = exp(log_m);
  vector<Type> recruits = exp(log_recruits + deviation);
  vector<Type> spawning(years), total(years), fishing(years), n(ages);
  for (int a = 0; a < ages; a++) n(a) = recruits(0) * exp(-m * Type(a));
  n(ages - 1) /= 1 - exp(-m);

  Type nll = -dnorm(deviation, Type(0), exp(log_sd), true).sum();
  for (int t = 0; t < years; t++) {
    n(0) = recruits(t);
    total(t) = (n * weight_g).sum();
    spawning(t) = (n * weight_g * maturity).sum();
    vector<Type> natural(ages);
    natural.fill(m);
    if (event(t) >= 0) natural += exp(log_extra(event(t))) * maturity;

    // Five steps of Newton's method on Baranov's equation, as the report takes five.
    vector<Type> exposed = n * weight_g * selectivity;
    Type f = 0;
    for (int step = 0; step < 5; step++) {
      Type taken = 0, slope = 0;
      for (int a = 0; a < ages; a++) {
        Type z = natural(a) + f * selectivity(a), alive = exp(-z), mean = (1 - alive) / z;
        taken += exposed(a) * f * mean;
        slope += exposed(a) * (mean + f * selectivity(a) * (alive - mean) / z);
      }
      f += (catch_t(t) - taken) / slope;
    }
    fishing(t) = f;

    vector<Type> z = natural + f * selectivity;
    vector<Type> alive = exp(-z);
    vector<Type> caught = n * selectivity * (1 - alive) / z;
    Type all = caught.sum();
    for (int a = 0; a < ages; a++)
      if (age_counts(t, a) > 0) nll -= age_weight * age_counts(t, a) * log(caught(a) / all);
    if (survey_t(t) > 0) {
      Type variance = log(1 + survey_cv(t) * survey_cv(t));
      nll -= dnorm(log(survey_t(t)), log(spawning(t)) - variance / 2, sqrt(variance), true);
    }

    vector<Type> left = n * alive;
    for (int a = 1; a < ages; a++) n(a) = left(a - 1);
    n(ages - 1) += left(ages - 1);
  }

  vector<Type> depletion = total / total(0), harvest = catch_t / spawning;
  vector<Type> parameters(3 + log_extra.size());
  parameters << exp(log_recruits), exp(log_sd), m, exp(log_extra);
  ADREPORT(parameters);
  ADREPORT(spawning);
  ADREPORT(total);
  ADREPORT(depletion);
  ADREPORT(recruits);
  ADREPORT(fishing);
  ADREPORT(harvest);
  return nll;
}
