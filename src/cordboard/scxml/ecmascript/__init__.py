"""The ECMAScript data model, on QuickJS."""
