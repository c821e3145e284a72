"""Process lags and controllability, after Ziegler and Nichols."""
