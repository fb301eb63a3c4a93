package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.DriverValues;
import dev.enlist.sql.internal.text.JsonList;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.spi.row.Oid;
import org.jspecify.annotations.Nullable;

/**
 * How one marker's value is sent.
 *
 * @param type the one that is given, which for a list that stays as it is goes to an empty one; else the one inferred
 */
record Choice(Way way, int type, Labels labels) {

    enum Way {
        /** A string or a list with its type, and a null or an enum without. */
        AS_IT_IS,
        /** All without a type. */
        UNTYPED,
        /** A list as a JSON array. As an array's literal, an empty one would be taken for an empty object. */
        JSON,
        /** All with a type, as the server can infer none. */
        TYPED
    }

    static final Choice CLOSED = new Choice(Way.AS_IT_IS, Oid.UNSPECIFIED, Labels.NONE);

    boolean changesNothing() {
        return way == Way.AS_IT_IS && type == Oid.UNSPECIFIED && labels.all().isEmpty();
    }

    /** Whether it is a type that only suits a value which is as good in any. */
    boolean isGuess() {
        return way == Way.TYPED && type != Oid.VARCHAR;
    }

    @Nullable
    Object apply(@Nullable Object value, DriverSession session) {
        Class<?> kind = changesNothing() ? null : OpenValues.kindOf(value, session.userCodecs());
        if (kind == null) {
            return value;
        } else if (way == Way.JSON) {
            return JsonList.of(value);
        } else if (OpenValues.hasOwnType(kind)) {
            return way == Way.UNTYPED ? OpenValues.untyped(value) : value;
        } else if (way == Way.TYPED
                || (way == Way.AS_IT_IS && kind == OpenValues.BLANK_LIST && type != Oid.UNSPECIFIED)) {
            return DriverValues.ofType(type, value instanceof Untyped untyped ? untyped.text() : null, session);
        }
        return value instanceof Untyped names ? labels.of(names) : value;
    }
}
