package dev.enlist.conformance.foreign;

import org.jooq.SQLDialect;
import org.jooq.impl.DSL;

/** jOOQ reads its settings from files at first use, which must not happen on an event loop. */
final class Jooq {

    private Jooq() {}

    static void warmUp() {
        System.setProperty("org.jooq.no-logo", "true");
        System.setProperty("org.jooq.no-tips", "true");
        DSL.using(SQLDialect.POSTGRES).insertInto(DSL.table("t")).values(1).getSQL();
    }
}
