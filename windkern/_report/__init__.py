"""An analysis as people read it: tables, the HTML report, and the folder that holds them."""
