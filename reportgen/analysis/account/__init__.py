"""The site's one account of its risk: every risk of every model, with its harm, its verdict and its root causes."""
