package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.row.Oid;
import org.jspecify.annotations.Nullable;

/**
 * What a statement's typing depends on in one of its values.
 *
 * @param type its class, where its kind leaves that open
 * @param own the type that it is sent with unless a question changes that
 * @param settled whether its place needs no question
 */
record Sample(Kind kind, Class<?> type, int own, boolean settled) {

    static Sample[] of(BoundSql bound, Kind[] kinds, Places places, DriverSession session) {
        ParameterWriter writer = new ParameterWriter(session);
        Sample[] samples = new Sample[kinds.length];
        for (int i = 0; i < kinds.length; i++) {
            Kind kind = kinds[i];
            boolean settled = places.settles(i, kind);
            boolean typed = kind.hasOwnType() || (settled && Choice.staysAString(kind, places.first(i)));
            samples[i] = new Sample(
                    kind, Kind.classOf(bound.values()[i]), typed ? writer.typeOf(bound, i) : Oid.UNSPECIFIED, settled);
        }
        return samples;
    }

    /** Whether questions may change how it is sent. */
    boolean isOpen() {
        return !settled && kind != Kind.FIXED;
    }

    boolean matches(Kind other, @Nullable Object value) {
        return kind == other && (!kind.hasOwnType() || type == Kind.classOf(value));
    }
}
