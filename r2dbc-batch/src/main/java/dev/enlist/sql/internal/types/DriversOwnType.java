package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.codec.Box;
import io.r2dbc.postgresql.codec.Circle;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Line;
import io.r2dbc.postgresql.codec.Lseg;
import io.r2dbc.postgresql.codec.Path;
import io.r2dbc.postgresql.codec.Point;
import io.r2dbc.postgresql.codec.Polygon;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.postgresql.codec.Vector;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The value classes of r2dbc-postgresql. This class is loaded only if that driver is present. */
final class DriversOwnType<T> extends ValueType<T> {

    private DriversOwnType(Class<T> javaClass, PostgresqlObjectId type) {
        super(
                javaClass,
                type.getObjectId(),
                javaClass == Box.class ? PostgresqlObjectId.BOX_ARRAY.getObjectId() : Oid.UNSPECIFIED);
    }

    static List<ValueType<?>> all() {
        return List.of(
                new PrintedType<>(
                        Interval.class,
                        Oid.INTERVAL,
                        Oid.INTERVAL_ARRAY,
                        IntervalText::write,
                        null,
                        Trait.SENT_AS_LITERAL,
                        Trait.ARRAY_SENT_AS_LITERAL),
                new PrintedType<>(
                        Json.class, Oid.JSONB, Oid.JSONB_ARRAY, Json::asString, null, Trait.ARRAY_SENT_AS_LITERAL),
                new DriversOwnType<>(Point.class, PostgresqlObjectId.POINT),
                new DriversOwnType<>(Box.class, PostgresqlObjectId.BOX),
                new DriversOwnType<>(Circle.class, PostgresqlObjectId.CIRCLE),
                new DriversOwnType<>(Line.class, PostgresqlObjectId.LINE),
                new DriversOwnType<>(Lseg.class, PostgresqlObjectId.LSEG),
                new DriversOwnType<>(Path.class, PostgresqlObjectId.PATH),
                new DriversOwnType<>(Polygon.class, PostgresqlObjectId.POLYGON),
                new DriversOwnType<>(Vector.class, PostgresqlObjectId.UNSPECIFIED));
    }

    /** What the driver cannot make of an array's elements: its {@code Json} of a text, and the floats of its vector. */
    static @Nullable Object convert(Object element, Class<?> target) {
        if (element instanceof String text && target == Json.class) {
            return Json.of(text);
        }
        return element instanceof Vector vector && target == float[].class ? vector.getVector() : null;
    }

    @Override
    public char delimiter() {
        return javaClass == Box.class ? ';' : ',';
    }
}
