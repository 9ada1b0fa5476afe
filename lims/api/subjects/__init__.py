"""One module for each subject of the API. `lims.api.urls` lists them."""
