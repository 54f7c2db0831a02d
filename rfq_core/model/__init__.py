"""Components, terms, selection and the estimators."""
