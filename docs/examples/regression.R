# A regression for each dim, and a Schaake shuffle by past errors. It needs only base R.
# Usage: Rscript regression.R TASKS ANSWERS
folders <- commandArgs(trailingOnly = TRUE)
dir.create(folders[2], showWarnings = FALSE)

for (task in list.dirs(folders[1], full.names = FALSE, recursive = FALSE)) {
  set.seed(1)
  read <- function(name) {
    read.csv(file.path(folders[1], task, name), colClasses = c(dim = "character"))
  }
  train <- read("train.csv")
  test <- read("test.csv")
  raw <- grep("^m[0-9]+$", names(test), value = TRUE)
  size <- 50
  if (length(raw) > 0) {
    size <- length(raw)
    train$mean <- rowMeans(train[raw])
    test$mean <- rowMeans(test[raw])
  }

  # The margins are normal around a straight line. A dim with few cases takes the line of all.
  cases <- unique(train$init)
  dates <- sapply(unique(test$init), function(init) sample(length(cases), size))
  members <- matrix(NA, nrow(test), size, dimnames = list(NULL, paste0("m", 1:size)))
  for (dim in unique(test$dim)) {
    own <- train[train$dim == dim, ]
    line <- lm(obs ~ mean, if (nrow(own) >= 20 && sd(own$mean) > 0) own else train)
    steps <- sigma(line) * qnorm(1:size / (size + 1))
    rows <- which(test$dim == dim)
    centres <- predict(line, test[rows, ])

    # All dims of a case take their order from the same training dates. A gap gets a random error.
    errors <- (own$obs - predict(line, own))[match(cases, own$init)]
    errors[is.na(errors)] <- rnorm(sum(is.na(errors)), sd = sigma(line))
    for (i in seq_along(rows)) {
      order <- rank(errors[dates[, test$init[rows[i]]]], ties.method = "random")
      members[rows[i], ] <- centres[i] + steps[order]
    }
  }
  if (all(train$obs >= 0, na.rm = TRUE)) members <- pmax(members, 0)

  answer <- data.frame(test[c("init", "dim")], members)
  write.csv(answer, file.path(folders[2], paste0(task, ".csv")))
}
