package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.row.Oid;
import org.jspecify.annotations.Nullable;

/**
 * The properties of one bound value that a statement's typing depends on.
 *
 * @param type the value's class, which matters where the kind covers several classes
 * @param own the type that the value is sent with unless a question changes it
 * @param settled whether the text alone shows how to send the value
 */
record Sample(Kind kind, Class<?> type, int own, boolean settled) {

    static Sample[] of(BoundSql bound, Kind[] kinds, Places places, DriverSession session) {
        ParameterWriter writer = new ParameterWriter(session);
        Sample[] samples = new Sample[kinds.length];
        for (int i = 0; i < kinds.length; i++) {
            Kind kind = kinds[i];
            boolean settled = places.settles(i, kind, bound.values()[i]);
            boolean typed = kind.hasOwnType() || (settled && Choice.staysAString(kind, places.first(i)));
            samples[i] = new Sample(
                    kind, Kind.classOf(bound.values()[i]), typed ? writer.typeOf(bound, i) : Oid.UNSPECIFIED, settled);
        }
        return samples;
    }

    /** Whether the server's answers may change how the value is sent. */
    boolean isOpen() {
        return !settled && kind != Kind.FIXED;
    }

    boolean matches(Kind other, @Nullable Object value) {
        return kind == other && (!kind.hasOwnType() || type == Kind.classOf(value));
    }
}
