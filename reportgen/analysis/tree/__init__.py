"""Why a top event happens and what follows, after Virtanen, Hagmark and Penttinen."""
