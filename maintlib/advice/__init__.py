"""From a spreadsheet to a decision, by the command `advise` or the page. Both write a study."""
