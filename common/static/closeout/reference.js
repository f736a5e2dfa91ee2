"use strict";
SwaggerUIBundle({ url: "/api/v1/schema/?format=json", dom_id: "#reference", deepLinking: true, validatorUrl: null });
