package dev.enlist.test;

import java.util.List;
import java.util.UUID;

/** A role that may log in and use one test's schema, and has no other privilege. */
record OrdinaryRole(String name, String password) {

    static OrdinaryRole create(Session admin, String schema) {
        OrdinaryRole role = new OrdinaryRole(nameFor(schema), UUID.randomUUID().toString());
        admin.execute("create role " + role.name + " login password " + Session.literal(role.password));
        admin.execute("grant all on schema " + schema + " to " + role.name);
        for (String kind : List.of("tables", "sequences")) {
            admin.execute("grant all on all " + kind + " in schema " + schema + " to " + role.name);
            admin.execute(
                    "alter default privileges in schema " + schema + " grant all on " + kind + " to " + role.name);
        }
        return role;
    }

    static void dropIfThere(Session admin, String schema) {
        String name = nameFor(schema);
        if (admin.isTrue("select true from pg_roles where rolname = '" + name + "'")) {
            admin.execute("drop owned by " + name + " cascade");
            admin.execute("drop role " + name);
        }
    }

    private static String nameFor(String schema) {
        return schema + "_app";
    }
}
