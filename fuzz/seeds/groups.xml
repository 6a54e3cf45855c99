<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" ID="_1" cacheDuration="P1D"><!--S-->
<p:EntitiesDescriptor xmlns:p="urn:oasis:names:tc:SAML:2.0:metadata" Name='a' xml:lang="en" validUntil="2031-01-01T00:00:00Z">
<Extensions><![CDATA[b]]>&amp;</Extensions><EntitiesDescriptor/>
<p:EntityDescriptor entityID="urn:idp"><IDPSSODescriptor><KeyDescriptor><ds:KeyInfo><ds:X509Data><ds:X509Certificate>CERTIFICATE=</ds:X509Certificate></ds:X509Data></ds:KeyInfo></KeyDescriptor></IDPSSODescriptor></p:EntityDescriptor>
<EntitiesDescriptor Name="c"><EntityDescriptor entityID="urn:d" ID="e"><IDPSSODescriptor/></EntityDescriptor></EntitiesDescriptor>
</p:EntitiesDescriptor>
<EntityDescriptor entityID="urn:f"><SPSSODescriptor/></EntityDescriptor><!-- last -->
</EntitiesDescriptor>
