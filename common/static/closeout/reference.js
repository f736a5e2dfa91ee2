"use strict";
// Each heading starts folded: with 150 rows open, only those on the screen are drawn, so a browser cannot search them.
SwaggerUIBundle({
  url: "/api/v1/schema/",
  dom_id: "#reference",
  deepLinking: true,
  docExpansion: "none",
  validatorUrl: null,
});
