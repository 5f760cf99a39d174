from tests.support.server import eventually


class Held:
    """A page's requests to an address, each to be let through or failed by the test."""

    def __init__(self, page, pattern, times=None):
        self._page, self._routes = page, []
        page.route(pattern, lambda route: self._routes.append(route), times=times)

    def __getitem__(self, number):
        """Waits for it. Playwright hears of a request only during a call to the page."""
        return eventually(lambda: self._page.evaluate("1") and self._routes[number:])[0]
