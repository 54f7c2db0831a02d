# Five folds of a penalised distributed-lag non-linear model. Prints CPU seconds and the error.
# Arguments: CSV files of subjects x days without headers, the response first.
suppressMessages(library(mgcv))
tables <- lapply(commandArgs(TRUE), function(path) as.matrix(read.csv(path, header = FALSE)))
y <- tables[[1]]
lags <- 0:28
frame <- function(rows) {
  data <- list(y = c(y[rows, ]), time = rep(seq_len(ncol(y)), each = length(rows)))
  data$L <- matrix(lags, length(data$y), length(lags), byrow = TRUE)
  for (p in seq_along(tables)[-1]) {
    data[[paste0("X", p)]] <- sapply(lags, function(lag) {
      c(tables[[p]][rows, pmax(seq_len(ncol(y)) - lag, 1)])
    })
  }
  data
}
terms <- c("s(time, k = 40)", sprintf("te(X%d, L, k = c(5, 5))", seq_along(tables)[-1]))
fold <- (seq_len(nrow(y)) - 1) %% 5
squares <- 0
seconds <- system.time(for (k in 0:4) {
  fit <- bam(reformulate(terms, "y"), data = frame(which(fold != k)), discrete = TRUE)
  test <- frame(which(fold == k))
  squares <- squares + sum((predict(fit, test, discrete = FALSE) - test$y)^2)
})
cat(seconds[["user.self"]] + seconds[["sys.self"]], squares / length(y), "\n")
