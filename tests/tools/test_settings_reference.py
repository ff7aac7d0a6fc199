import settings_reference


def test_the_page_is_current():
    assert settings_reference.PAGE.read_text(encoding="utf-8") == settings_reference.page()
