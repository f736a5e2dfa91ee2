"use strict";
SwaggerUIBundle({ url: "/api/v1/schema/", dom_id: "#reference", deepLinking: true, validatorUrl: null });
