# Any DHS recode, with the age at marriage in months rather than in whole years.
marriage: v509
