"""Signal quality: each sample is watched, and the findings are put in words for a carer."""
