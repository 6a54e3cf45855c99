//! The handle to an element that a signature covers, and how far that reaches.

use super::namespaces::{self, Declarations};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::enc::Plaintext;
use crate::schema::ds;
use crate::xml::Element;

/// Proof that a trusted signature covers an element. Only [`verify`](super::verify) starts one.
#[derive(Clone, Copy)]
pub(crate) struct Signed<'d> {
    element: Element<'d>,
    /// The element that was digested: `element` or one of its ancestors.
    top: Element<'d>,
    declarations: Declarations<'d>,
}

impl<'d> Signed<'d> {
    pub(super) fn new(element: Element<'d>, declarations: Declarations<'d>) -> Self {
        Self { element, top: element, declarations }
    }

    pub(crate) fn element(self) -> Element<'d> {
        self.element
    }

    /// `inner`, if it lies within this element and outside the Signature, which the digest leaves out.
    pub(crate) fn inside(self, inner: Element<'d>) -> Option<Self> {
        let mut path = std::iter::successors(Some(inner), |each| each.parent());
        let end = path.find(|each| *each == self.element || each.is(ds::SIGNATURE));
        (end == Some(self.element)).then_some(Self { element: inner, ..self })
    }

    /// The plaintext of a ciphertext within this element, which is as signed as that.
    ///
    /// Its parent's namespace declarations are not, unless the signature covers them. If others were in scope, it is
    /// parsed again without them.
    pub(crate) fn plaintext<'p>(
        self,
        plaintext: &'p mut Plaintext<'d>,
        limits: &Limits,
    ) -> Result<Signed<'p>, Refusal> {
        let outside = || Refusal::new(Code::SignatureMissing, "a signature over the encrypted element", "none");
        let parent = self.inside(plaintext.parent()).ok_or_else(outside)?.element;
        let root = plaintext.root().name();
        if let Some(signed) = namespaces::signed_only(parent, self.top, self.declarations, root) {
            plaintext.parse_again(&signed, limits)?;
        }
        Ok(Signed::new(plaintext.root(), Declarations::All))
    }
}
