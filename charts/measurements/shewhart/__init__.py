"""Charts that plot each sample as it is: individuals and X-bar."""
