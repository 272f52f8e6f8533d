# Times clipped Voronoi cells as DEPM analysts make them in R; prints seconds as CSV.
# Usage: Rscript time_cells.R POINTS.csv SEA.gpkg
#   POINTS.csv: x,y in metres, no header. SEA.gpkg: the survey boundary less land, same projection.
# Needs Debian's r-base-core, r-cran-deldir and r-cran-sf.
suppressMessages({library(deldir); library(sf)})
args <- commandArgs(TRUE)
p <- read.csv(args[1], header = FALSE)
sea <- st_set_crs(st_geometry(st_read(args[2], quiet = TRUE)), NA)
window <- st_bbox(sea)[c(1, 3, 2, 4)] + c(-1, 1, -1, 1) * 1e4
areas <- function() {
  tiles <- tile.list(deldir(p[[1]], p[[2]], rw = window))
  cells <- st_sfc(lapply(tiles, function(t) st_polygon(list(cbind(c(t$x, t$x[1]), c(t$y, t$y[1]))))))
  st_area(st_intersection(cells, sea))
}
cat("job,seconds\nclipped_cells,", median(replicate(5, system.time(areas())[["elapsed"]])), "\n", sep = "")
