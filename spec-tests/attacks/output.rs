//! Text from others in what the SP writes.

use samlproof::{Binding, Logout, NameId};

use super::{log_out, logout_request};
use crate::support::World;

#[test]
fn class_25_the_form_that_posts_itself_holds_no_one_s_markup() {
    const MARKUP: &str = "\"'><script>alert(1)</script>";
    let world = World::new().trust(|idp| idp.slo(Binding::Post, "https://idp.example.com/slo?a='&b=1"));
    let Logout::Requested(request) = log_out(&world, logout_request(&world).relay_state(MARKUP)).unwrap() else {
        panic!()
    };
    let page = request.answer().into_response().unwrap().into_body();
    let page = crate::support::browser::Page { url: String::new(), status: 200, body: page };
    let form = page.form("RelayState");
    assert_eq!((form.get("RelayState"), form.action.as_str()), (Some(MARKUP), "https://idp.example.com/slo?a='&b=1"));
    assert!(!page.body.contains("<script>alert"));

    for url in ["javascript:alert(1)", "JaVaScRiPt://idp.example.com/%0aalert(1)", "data:text/html,a"] {
        assert!(world.idp.settings().sso(Binding::Post, url).build().is_err(), "{url}");
        let metadata = world.idp.metadata().unwrap().replace("https://idp.example.com/sso", url);
        assert!(!samlproof::Idp::from_metadata(metadata).is_ok_and(|idp| idp.sso_url().is_some()), "{url}");
    }
}

#[test]
fn class_26_a_value_adds_no_xml_to_what_the_sp_signs() {
    const INJECTED: &str = "a\"></saml:NameID><saml:NameID>admin<!--]]>&x;";
    let world = World::new();
    let logout = world.sp.logout_name_id(NameId::new(INJECTED)).session_index(INJECTED).start().unwrap().0;
    let login = world.sp.login().subject(NameId::new(INJECTED)).start().unwrap().0;
    for (message, count) in [(logout, 2), (login, 1)] {
        let document = uppsala::parse(message.xml()).unwrap();
        let nodes = document.descendants(document.root());
        let whole = nodes
            .into_iter()
            .filter(|node| document.element(*node).is_none() && document.text_content_deep(*node) == INJECTED);
        assert_eq!((whole.count(), message.xml().matches("<saml:NameID").count()), (count, 1), "{}", message.xml());
    }
}
