"""Using pages as a person does: by their links and buttons, with what their forms hold."""

from html.parser import HTMLParser
from urllib.parse import urljoin


class _Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.links, self.buttons = [], []
        self._form = self._words = self._select = self._area = None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "form":
            self._form = (given, {})
        elif tag in ("a", "button"):
            self._words = []
            (self.links if tag == "a" else self.buttons).append((self._words, given, self._form))
        elif tag == "input" and name and given.get("type") != "file":
            if given.get("type") not in ("checkbox", "radio") or "checked" in given:
                self._form[1].setdefault(name, []).append(given.get("value", "on" if "checked" in given else ""))
        elif tag == "select":
            self._select = name
        elif tag == "option" and ("selected" in given or self._select not in self._form[1]):
            self._form[1][self._select] = [given["value"]]
        elif tag == "textarea":
            self._area = name

    def handle_endtag(self, tag):
        if tag in ("a", "button", "textarea"):
            self._words = self._area = None

    def handle_data(self, data):
        if self._words is not None:
            self._words.append(data)
        if self._area:
            self._form[1][self._area] = [data.strip()]


class Visitor:
    """`screens` has the address of each page that was shown."""

    def __init__(self, client, address):
        self.client, self.screens = client, []
        self.open(address)

    def open(self, address, **query):
        return self._show(self.client.get(address, query or None, follow=True))

    def _show(self, answer):
        self.answer, self.text = answer, answer.text.replace("\xa0", " ")
        self.address = answer.wsgi_request.get_full_path()
        self.screens.append(self.address)
        return self

    def follow(self, words):
        link = next(given for text, given, _ in _Page(self.answer.text).links if words in "".join(text))
        return self.open(urljoin(self.address, link["href"]))

    def _button(self, words):
        """Where several have the same words, give the action of the one that is meant."""
        for text, given, form in _Page(self.answer.text).buttons:
            if words in "".join(text) or [words] in ([given.get("value")], form and form[1].get("action")):
                return given, form
        raise LookupError(words)

    def holds(self, button):
        """What that button's form would send."""
        return {name: values[0] for name, values in self._button(button)[1][1].items()}

    def press(self, words, typed=None):
        button, (form, data) = self._button(words)
        data |= {**({button["name"]: button["value"]} if "name" in button else {}), **(typed or {})}
        address = urljoin(self.address, button.get("formaction") or form.get("action", ""))
        send = getattr(self.client, form.get("method", "get"))
        return self._show(send(address, data, follow=True))


def visit(lab, member, page, *arguments):
    return Visitor(lab.client(member), lab.url(page, *arguments))
