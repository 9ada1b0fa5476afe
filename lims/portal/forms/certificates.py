from django import forms

from lims.portal.forms.base import Form


class SigningForm(Form):
    """Carries the digest of what the page showed, so that nothing unseen is signed."""

    digest = forms.CharField(widget=forms.HiddenInput, max_length=64)
