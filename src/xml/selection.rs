//! Which nodes are canonicalised, in the form that the canonicaliser takes.

use bergshamra_xml::nodeset::{NodeIdSet, NodeSet, NodeSetType};
use uppsala::{Document as Tree, NodeId, NodeKind};

use super::Element;

/// The longest element that is copied out of its document. A SignedInfo has a quarter of this.
const MAX_COPY_BYTES: usize = 4096;

/// The nodes to canonicalise: an element with all that it holds.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'d> {
    pub(crate) element: Element<'d>,
    /// A descendant to leave out: the enveloped signature.
    pub(crate) without: Option<Element<'d>>,
    /// Whether comments are selected. A reference to the same document drops them, whatever
    /// its transform says (XML Signature §4.4.3.3).
    pub(crate) comments: bool,
    /// Whether the processing instructions around the root are selected too.
    pub(crate) whole_document: bool,
}

impl<'d> Selection<'d> {
    /// The canonicaliser walks a whole tree, whatever is selected. So a short part of a document gets a tree that has
    /// only it and its ancestors, node for node. Nothing is parsed again, and no value is read from the copy.
    pub(super) fn excerpt(self) -> Option<(Tree<'d>, NodeSet)> {
        let length = self.element.range().len();
        if self.whole_document || length > MAX_COPY_BYTES || length > self.root_length() / 2 {
            return None;
        }
        let (mut excerpt, mut unselected) = (Tree::new(), NodeIdSet::default());
        let mut parent = excerpt.root();
        let ancestors: Vec<_> = std::iter::successors(self.element.parent(), |each| each.parent()).collect();
        for ancestor in ancestors.iter().rev() {
            parent = append(&mut excerpt, parent, ancestor.tree.node_kind(ancestor.id)?)?;
            unselected.insert(parent.index());
        }
        self.copy(self.element.id, &mut excerpt, parent)?;
        Some((excerpt, NodeSet::from_ids(unselected, NodeSetType::Invert)))
    }

    fn copy(self, id: NodeId, excerpt: &mut Tree<'d>, parent: NodeId) -> Option<()> {
        let tree = self.element.tree;
        if self.drops(id) {
            return Some(());
        }
        let copy = append(excerpt, parent, tree.node_kind(id)?)?;
        tree.children_iter(id).try_for_each(|child| self.copy(child, excerpt, copy))
    }

    /// Lists whichever is likely to be fewer: the nodes that are selected, or those that are not.
    ///
    /// Comments need no listing unless the method `keeps_comments`.
    pub(super) fn node_set(self, keeps_comments: bool) -> NodeSet {
        let tree = self.element.tree;
        let top = if self.whole_document { tree.root() } else { self.element.id };
        let mut ids = NodeIdSet::default();
        if self.element.range().len() < self.root_length() / 2 {
            list(tree, top, &|id| self.drops(id), &mut |id| _ = ids.insert(id.index()));
            return NodeSet::from_ids(ids, NodeSetType::Normal);
        }
        let mut unselect = |id: NodeId| _ = ids.insert(id.index());
        list(tree, tree.root(), &|id| id == top, &mut unselect);
        if let Some(without) = self.without {
            list(tree, without.id, &|_| false, &mut unselect);
        }
        if keeps_comments && !self.comments {
            list(tree, top, &|_| false, &mut |id| _ = self.drops(id).then(|| unselect(id)));
        }
        NodeSet::from_ids(ids, NodeSetType::Invert)
    }

    fn drops(self, id: NodeId) -> bool {
        self.without.is_some_and(|without| without.id == id)
            || !self.comments && matches!(self.element.tree.node_kind(id), Some(NodeKind::Comment(_)))
    }

    fn root_length(self) -> usize {
        let tree = self.element.tree;
        tree.document_element().map_or(0, |id| Element { tree, id }.range().len())
    }
}

fn append<'d>(tree: &mut Tree<'d>, parent: NodeId, node: &NodeKind<'d>) -> Option<NodeId> {
    let id = tree.create_text("");
    *tree.node_kind_mut(id)? = node.clone();
    tree.append_child(parent, id);
    (tree.parent(id) == Some(parent)).then_some(id)
}

/// Visits `id` and its descendants, but for those that are `skipped` and theirs.
fn list(tree: &Tree<'_>, id: NodeId, skipped: &impl Fn(NodeId) -> bool, each: &mut impl FnMut(NodeId)) {
    if !skipped(id) {
        each(id);
        tree.children_iter(id).for_each(|child| list(tree, child, skipped, each));
    }
}
