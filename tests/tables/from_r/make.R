# Writes the files beside it. Run it in a UTF-8 locale, with the package haven installed.
library(haven)
visits <- data.frame(
  id = 1:4,
  dose = c(1.5, NA, 3, 4),
  town = c("Plze\u0148", NA, "Oslo", iconv("S\u00e8te", "UTF-8", "latin1")),
  level = factor(c("low", "high", NA, "low"), c("low", "high")),
  day = as.Date(c("2024-01-31", NA, "1950-06-01", "2000-02-29")),
  answer = labelled_spss(c(1, 2, 9, 1), c(Yes = 1, No = 2, Refused = 9), na_values = 9)
)
saveRDS(visits, "visits.rds")
saveRDS(visits, "visits_version_2.rds", version = 2, compress = "xz")
write_sav(visits, "visits.sav")
write_sav(visits, "visits.zsav", compress = "zsav")
visits$answer <- labelled(c(1, 2, tagged_na("a"), 1), c(Yes = 1, No = 2, Refused = tagged_na("a")))
write_dta(visits, "visits.dta")
write_xpt(visits[c("id", "dose", "town", "day")], "visits.xpt")
write_sas(visits[c("id", "dose", "town", "day")], "visits.sas7bdat")

kinds <- data.frame(
  ok = c(TRUE, NA),
  at = as.POSIXct("2024-01-31 10:00:00.5", tz = "Europe/Berlin") + 0:1,
  deferred = as.character(c(7L, NA)),
  sorted = sort(c(4.5, 2.5)),
  row.names = c("first", "second")
)
kinds$lists <- list(1, 2)
kinds$matrix <- matrix(1:4, 2)
other <- data.frame(x = 1:3)
twice <- function(x) 2 * x
save(twice, kinds, other, file = "workspace.rda", compress = "bzip2")
saveRDS(twice, "function.rds")
saveRDS(data.frame(x = 1:1e9), "billion_rows.rds")
