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
                new PrintedType<>(Json.class, Oid.JSONB, Oid.UNSPECIFIED, Json::asString, null),
                new DriversOwnType<>(Point.class, PostgresqlObjectId.POINT),
                new DriversOwnType<>(Box.class, PostgresqlObjectId.BOX),
                new DriversOwnType<>(Circle.class, PostgresqlObjectId.CIRCLE),
                new DriversOwnType<>(Line.class, PostgresqlObjectId.LINE),
                new DriversOwnType<>(Lseg.class, PostgresqlObjectId.LSEG),
                new DriversOwnType<>(Path.class, PostgresqlObjectId.PATH),
                new DriversOwnType<>(Polygon.class, PostgresqlObjectId.POLYGON),
                new DriversOwnType<>(Vector.class, PostgresqlObjectId.UNSPECIFIED));
    }

    @Override
    public char delimiter() {
        return javaClass == Box.class ? ';' : ',';
    }
}
