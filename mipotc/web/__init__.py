"""An office in a browser, and its JSON routes. It takes a request, calls the library, and shows the answer."""
