"""A headless Chromium, and the few things that tests do with a page in it."""

import json
import shutil

from tests.support import missing


def start_browser():
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        missing("the page's tests need Chromium and its driver: apt install chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (
        "headless=new",
        "no-sandbox",
        "disable-dev-shm-usage",
        "disable-gpu",
        "window-size=1400,900",
    ):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class OpenPage:
    def __init__(self, browser, path):
        self.browser = browser
        self.errors(), self.requests()
        browser.get(path.resolve().as_uri())
        self.wait_for("document.body.dataset.ready")

    def wait_for(self, expression):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.browser, 60, 0.02).until(lambda _: self.value(expression))

    def value(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.value(
            f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)"
        )

    def search(self, name):
        self.find("#query").clear()
        self.find("#query").send_keys(name + "\n")

    def errors(self):
        return [
            each["message"] for each in self.browser.get_log("browser") if each["level"] == "SEVERE"
        ]

    def requests(self):
        """Since the last call, for anything but the file itself."""
        events = [
            json.loads(each["message"])["message"] for each in self.browser.get_log("performance")
        ]
        sent = [
            each["params"]["request"]["url"]
            for each in events
            if each["method"] == "Network.requestWillBeSent"
        ]
        return [url for url in sent if not url.startswith("data:") and not url.endswith(".html")]
