//! Renders the [`Model`] as one Rust module for each namespace.

use std::collections::BTreeMap;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::model::{Attribute, Content, Model, Name, Simple, Slot, Struct, Wildcard};
use super::{automaton, profile, tolerance};

pub fn render(model: &Model) -> TokenStream {
    let elements = model.elements.iter().map(|(name, content)| (name, tag(name, content)));
    let structs = model.structs.iter().map(|(name, shape)| (name, structure(name, shape)));
    let enums = model.enums.iter().map(|(name, values)| (name, enumeration(name, values)));

    let mut modules: BTreeMap<_, TokenStream> = BTreeMap::new();
    for (name, item) in elements.chain(structs).chain(enums) {
        modules.entry((name.prefix, name.namespace)).or_default().extend(item);
    }
    let module = |((prefix, namespace), items): ((&str, &str), TokenStream)| {
        let prefix = format_ident!("{prefix}");
        quote! {
            pub(crate) mod #prefix {
                use crate::{base::refusal::Refusal, schema::{self, xs}, xml};
                pub(crate) const NAMESPACE: &str = #namespace;
                #items
            }
        }
    };
    modules.into_iter().flat_map(module).collect()
}

/// A field of a generated struct, with the code that reads and writes it.
struct Field {
    declaration: TokenStream,
    /// A match arm.
    read: TokenStream,
    write: TokenStream,
}

fn structure(name: &Name, shape: &Struct) -> TokenStream {
    let ident = type_ident(name);
    let attributes: Vec<_> = shape.attributes.iter().map(|attribute| attribute_field(name, attribute)).collect();
    let children: Vec<_> = (shape.slots.iter().enumerate())
        .map(|(index, slot)| child_field(name, index, slot, shape.particle.occurrences(index)))
        .collect();
    let mut declarations: Vec<_> = attributes.iter().chain(&children).map(|field| field.declaration.clone()).collect();
    let writes = attributes.iter().chain(&children).map(|field| &field.write);
    let attribute_arms = attributes.iter().map(|field| &field.read);
    let child_arms = children.iter().map(|field| &field.read);
    let required = shape.attributes.iter().filter(|a| a.required).map(|a| qualified(&a.name));
    let any_attribute = match &shape.any_attribute {
        Some(any) => {
            let any = wildcard(any);
            quote!(Some(#any))
        }
        None => quote!(None),
    };

    let (read_content, write_text) = if let Some(text) = &shape.text {
        let codec = codec(text);
        declarations.push(quote!(value: <#codec as xml::Simple>::Value));
        (quote!(this.value = reader.text::<#codec>(element)?;), quote!(writer.simple_text::<#codec>(&self.value);))
    } else {
        let model = content_model(name, shape);
        let read = quote! {
            static MODEL: xml::ContentModel = #model;
            reader.children(element, &MODEL, &mut |slot, child| {
                match slot { #(#child_arms)* _ => {} }
                Ok(())
            })?;
        };
        (read, quote!())
    };
    let origin = profile::WITH_ORIGIN.iter().any(|with| name.is(with)).then(|| {
        declarations.push(quote!(origin: xml::Origin));
        quote!(this.origin = element.origin();)
    });

    quote! {
        #[derive(Clone, Default, PartialEq)]
        #[cfg_attr(test, derive(Debug))]
        pub(crate) struct #ident { #(pub(crate) #declarations,)* }

        impl xml::Content for #ident {
            fn read(element: xml::Element<'_>, reader: &xml::Reader<'_>) -> Result<Self, Refusal> {
                let mut this = Self::default();
                #origin
                #(reader.require_attribute(element, #required)?;)*
                for attribute in element.attributes() {
                    match (attribute.namespace, attribute.local) {
                        #(#attribute_arms)*
                        _ => reader.undeclared_attribute(element, attribute, #any_attribute)?,
                    }
                }
                #read_content
                Ok(this)
            }

            fn write(&self, writer: &mut xml::Writer) {
                #(#writes)*
                #write_text
            }
        }
    }
}

fn attribute_field(owner: &Name, attribute: &Attribute) -> Field {
    let Name { namespace, local, .. } = &attribute.name;
    let (field, name) = (field_ident(local), qualified(&attribute.name));
    let codec = codec(&attribute.simple);
    let value = quote!(reader.attribute::<#codec>(element, attribute)?);
    if attribute.required {
        return Field {
            declaration: quote!(#field: <#codec as xml::Simple>::Value),
            read: quote!((#namespace, #local) => this.#field = #value,),
            write: quote!(writer.simple_attribute::<#codec>(#name, &self.#field);),
        };
    }
    let empty = tolerance::skips_empty_attribute(owner, attribute)
        .then(|| quote!((#namespace, #local) if reader.skips_attribute(attribute) => {}));
    Field {
        declaration: quote!(#field: Option<<#codec as xml::Simple>::Value>),
        read: quote!(#empty (#namespace, #local) => this.#field = Some(#value),),
        write: quote! {
            if let Some(value) = &self.#field { writer.simple_attribute::<#codec>(#name, value); }
        },
    }
}

fn child_field(owner: &Name, index: usize, slot: &Slot, occurrences: (u8, u8)) -> Field {
    let (field, name, content) = match slot {
        Slot::Named(name, content) => (field_ident(&name.local), qualified(name), content),
        Slot::Wildcard(_) => (format_ident!("any"), quote!(), &Content::Opaque),
    };
    let item = content_type(content);
    let (read, write) = match content {
        Content::Simple(simple) => {
            let codec = codec(simple);
            (quote!(reader.simple_element::<#codec>(child)?), quote!(writer.simple_element::<#codec>(#name, value);))
        }
        Content::Opaque => (quote!(reader.fragment(child)), quote!(value.write(writer);)),
        Content::Struct(_) | Content::AttributeValue => {
            (quote!(<#item as xml::Content>::read(child, reader)?), quote!(writer.element::<#item>(#name, value);))
        }
    };
    let each = quote!(for value in self.#field.iter() { #write });
    let (container, read, write) = match (occurrences, content) {
        ((1, 1), _) => (item, quote!(this.#field = #read), quote!({ let value = &self.#field; #write })),
        // Boxing ends recursion, and keeps an absent child from costing its whole size.
        ((_, 1), Content::Struct(_)) => (quote!(Option<Box<#item>>), quote!(this.#field = Some(Box::new(#read))), each),
        ((_, 1), _) => (quote!(Option<#item>), quote!(this.#field = Some(#read)), each),
        _ => (quote!(Vec<#item>), quote!(this.#field.push(#read)), each),
    };
    let empty = (occurrences.0 == 0 && tolerance::skips_empty_element(owner, slot))
        .then(|| quote!(#index if reader.skips_element(child) => {}));
    Field { declaration: quote!(#field: #container), read: quote!(#empty #index => #read,), write }
}

fn content_model(name: &Name, shape: &Struct) -> TokenStream {
    let slots = shape.slots.iter().map(|slot| match slot {
        Slot::Named(name, _) => {
            let name = qualified(name);
            quote!(xml::Slot::Named(#name))
        }
        Slot::Wildcard(any) => {
            let any = wildcard(any);
            quote!(xml::Slot::Wildcard(#any))
        }
    });
    let states = automaton::compile(&shape.particle, shape.slots.len());
    let states = states.iter().map(|automaton::State { accepting, next }| {
        let next = next.iter().map(|to| to.map_or_else(|| quote!(None), |to| quote!(Some(#to))));
        quote!(xml::State { accepting: #accepting, next: &[#(#next),*] })
    });
    let mixed = shape.mixed;
    let (stray_text, may_be_empty) = (tolerance::has_stray_text(name, shape), tolerance::may_be_empty(name));
    quote! {
        xml::ContentModel {
            slots: &[#(#slots),*],
            states: &[#(#states),*],
            mixed: #mixed,
            stray_text: #stray_text,
            may_be_empty: #may_be_empty,
        }
    }
}

fn enumeration(name: &Name, values: &[String]) -> TokenStream {
    let ident = type_ident(name);
    let variants: Vec<_> = values.iter().map(|v| format_ident!("{}", v.to_upper_camel_case())).collect();
    let described = format!("one of {}", values.join(", "));
    quote! {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) enum #ident { #[default] #(#variants),* }

        impl xml::Simple for #ident {
            type Value = Self;
            const DESCRIPTION: &'static str = #described;

            fn parse(text: &str, _: xml::Strictness) -> Option<Self> {
                match text { #(#values => Some(Self::#variants),)* _ => None }
            }

            fn format(value: &Self) -> std::borrow::Cow<'_, str> {
                match value { #(Self::#variants => #values.into(),)* }
            }
        }
    }
}

fn tag(name: &Name, content: &Content) -> TokenStream {
    let ident = format_ident!("{}", name.local.to_shouty_snake_case());
    let (content, name) = (content_type(content), qualified(name));
    quote!(pub(crate) const #ident: xml::Tag<#content> = xml::Tag::new(#name);)
}

fn content_type(content: &Content) -> TokenStream {
    match content {
        Content::Simple(simple) => {
            let codec = codec(simple);
            quote!(<#codec as xml::Simple>::Value)
        }
        Content::Struct(name) => type_path(name),
        Content::AttributeValue => quote!(schema::AttributeValue),
        Content::Opaque => quote!(xml::Fragment),
    }
}

fn codec(simple: &Simple) -> TokenStream {
    match simple {
        Simple::BuiltIn(marker) => {
            let marker = format_ident!("{marker}");
            quote!(xs::#marker)
        }
        Simple::MaxLength(base, length) => {
            let base = codec(base);
            quote!(xs::MaxLength<#base, #length>)
        }
        Simple::List(item) => {
            let item = codec(item);
            quote!(xs::List<#item>)
        }
        Simple::Enum(name) => type_path(name),
    }
}

fn wildcard(wildcard: &Wildcard) -> TokenStream {
    match wildcard {
        Wildcard::Any => quote!(xml::Wildcard::Any),
        Wildcard::Other(namespace) => quote!(xml::Wildcard::Other(#namespace)),
        Wildcard::Only(namespace) => quote!(xml::Wildcard::Only(#namespace)),
    }
}

fn qualified(Name { prefix, namespace, local }: &Name) -> TokenStream {
    quote!(xml::Name { prefix: #prefix, namespace: #namespace, local: #local })
}

fn type_path(name: &Name) -> TokenStream {
    let (module, ident) = (format_ident!("{}", name.prefix), type_ident(name));
    quote!(schema::#module::#ident)
}

fn type_ident(name: &Name) -> Ident {
    let stem = name.local.strip_suffix("Type").unwrap_or(&name.local);
    format_ident!("{}", stem.to_upper_camel_case())
}

fn field_ident(local: &str) -> Ident {
    match local.to_snake_case().as_str() {
        keyword @ ("type" | "use") => format_ident!("{keyword}_"),
        other => format_ident!("{other}"),
    }
}
