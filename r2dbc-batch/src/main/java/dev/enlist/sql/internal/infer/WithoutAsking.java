package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.OfType;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.ParameterValues;
import dev.enlist.sql.internal.types.AsCopied;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Syntax;
import java.time.Period;
import java.util.BitSet;
import org.jspecify.annotations.Nullable;

/**
 * Types values from the text alone, for when a wrapper hides the driver's connection and the server cannot be asked.
 */
public final class WithoutAsking {

    private WithoutAsking() {}

    public static BoundSql typed(BoundSql given) {
        if (!TypedStatements.mayChange(given)) {
            return given;
        }
        BoundSql bound = StructuredValues.replace(given, (value, position) -> {
            Object plain = ParameterValues.plain(value, Syntax.POSTGRESQL);
            // Only binding a record shows whether a hidden codec takes it.
            return value.original() instanceof Record && !Kind.of(plain).isList() ? value : plain;
        });
        @Nullable Object[] values = bound.values().clone();
        BitSet lists = new BitSet();
        for (Place place : Places.of(bound.sql()).all) {
            int position = place.position();
            Object value = position < values.length ? bound.values()[position] : null;
            if (value instanceof AsCopied copied) {
                values[position] = Untyped.literal(copied.text());
            } else if (value instanceof Period && PostgresDriver.PRESENT && !place.cast()) {
                if (place.role() == Place.Role.ARITHMETIC) {
                    values[position] = new OfType(Oid.INTERVAL, value.toString());
                } else if (place.role() == Place.Role.ANY_ARGUMENT && values[position] instanceof Period) {
                    values[position] = value.toString();
                }
            } else if (Kind.of(value).isList() && place.castToOneValue() && place.compares()) {
                throw Chooser.listInPlaceOfOne(position, bound.sql());
            } else if (value instanceof Untyped list && Kind.of(list).isList() && !place.cast()) {
                // The server would read an untyped list as one value here, whereas it refuses a list that has a type.
                if (place.role() == Place.Role.LISTED) {
                    lists.set(position);
                } else if (place.role() == Place.Role.ARITHMETIC && PostgresDriver.PRESENT) {
                    values[position] = new OfType(Oid.VARCHAR_ARRAY, list.text());
                }
            }
        }
        BoundSql typed = bound.with(bound.sql(), values);
        return lists.isEmpty() ? typed : Spreader.spread(typed, lists);
    }
}
