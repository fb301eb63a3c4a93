package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.JdbcValues;
import dev.enlist.sql.internal.types.LiteralWriter;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Coercions;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.postgresql.codec.PostgresTypeIdentifier;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameters;
import io.r2dbc.spi.Type;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.Date;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;

/** Puts values into a form that the driver's codecs send correctly. */
public final class DriverValues {

    /** Text wrapped as a {@code Clob}, so that a user's codec for strings does not encode it. */
    private record Verbatim(String text) implements Clob {
        @Override
        public Publisher<CharSequence> stream() {
            return Mono.just(text);
        }

        @Override
        public Publisher<Void> discard() {
            return Mono.empty();
        }
    }

    /** Any type, by its id. */
    private record ServersType(int id) implements Type, PostgresTypeIdentifier {

        @Override
        public int getObjectId() {
            return id;
        }

        @Override
        public Class<?> getJavaType() {
            return Object.class;
        }

        @Override
        public String getName() {
            return Integer.toUnsignedString(id);
        }
    }

    private DriverValues() {}

    /** The value at this position of the statement, or a substitute that the driver's codecs send correctly. */
    static Object encodable(Object value, String sql, int index, @Nullable DriverSession session) {
        UserCodecs own = session == null ? UserCodecs.NONE : session.userCodecs();
        if (value instanceof Refused refused) {
            throw Exceptions.propagate(refused.reason());
        } else if (value instanceof Untyped untyped) {
            return text(PostgresqlObjectId.UNSPECIFIED, untyped.text(), own);
        } else if (value instanceof OfType typed) {
            Type type = new ServersType(typed.type());
            return typed.text() == null ? Parameters.in(type) : text(type, typed.text(), own);
        } else if (own.encodes(value)) {
            return value;
        } else if (ValueTypes.has(value.getClass(), ValueType.Trait.SENT_AS_LITERAL)) {
            return literal(Objects.requireNonNull(ValueTypes.of(value.getClass())).oid, value, session, own);
        } else if (NestedArrays.leaf(value.getClass()) == Compound.class) {
            return literal(Oid.UNSPECIFIED, value, session, own);
        } else if (value instanceof Object[] list
                && !own.isEmpty()
                && NestedArrays.anyMatch(list, own::encodes)
                && BoundSql.isList(sql, index)) {
            return byUsersCodec(list, own);
        } else if (SessionDependentValues.needsZone(value)) {
            Class<?> local = JdbcValues.localType(NestedArrays.leaf(value.getClass()));
            if (local != null) {
                return each(value, local, date -> JdbcValues.local((Date) date));
            } else if (session != null) {
                return dates(value, session);
            }
        }
        return value instanceof Object[] array ? array(array, session, own) : value;
    }

    private static Object each(Object value, Class<?> made, UnaryOperator<Object> conversion) {
        return value instanceof Object[] array ? NestedArrays.map(array, made, conversion) : conversion.apply(value);
    }

    /** The array's literal, where the driver would corrupt or refuse the array. */
    private static Object array(Object[] array, @Nullable DriverSession session, UserCodecs own) {
        Class<?> leaf = NestedArrays.leaf(array.getClass());
        ValueType<?> type = ValueTypes.of(Coercions.boxed(leaf));
        if (type != null && (leaf.isPrimitive() || type.has(ValueType.Trait.ARRAY_SENT_AS_LITERAL))) {
            return literal(type.arrayOid, array, session, own);
        } else if (leaf == Untyped.class) {
            return literal(Oid.UNSPECIFIED, array, session, own);
        }
        // A numeric[] that holds NaN is read as a mixture of BigDecimal and Double.
        boolean mixedNumbers = (leaf == Object.class || leaf == Number.class)
                && NestedArrays.anyMatch(array, Number.class::isInstance)
                && !NestedArrays.anyMatch(array, element -> !(element instanceof Number));
        return mixedNumbers ? literal(Oid.NUMERIC_ARRAY, array, session, own) : array;
    }

    private static Object literal(int oid, Object value, @Nullable DriverSession session, UserCodecs own) {
        Type type = PostgresqlObjectId.valueOf(oid);
        return text(type, LiteralWriter.literal(value, session == null ? null : session.zone()), own);
    }

    /**
     * Encodes each element with the user's codec. The driver's arrays ignore the user's codecs, but the elements of an
     * {@code in} list stand for single values.
     */
    private static Object byUsersCodec(Object[] list, UserCodecs own) {
        Object first = Arrays.stream(list).filter(Objects::nonNull).findFirst().orElseThrow();
        @Nullable Object[] literals = new Object[list.length];
        Arrays.setAll(literals, i -> list[i] == null ? null : own.literal(list[i]));
        return text(own.arrayType(first), ArrayLiteral.write(literals, ',', Object::toString), own);
    }

    /**
     * Converts dates to local times, as the driver sends them, or to instants if the server would read a local time as
     * a different instant.
     */
    private static Object dates(Object value, DriverSession session) {
        ZoneId zone = session.zone();
        boolean local =
                zone != null && !NestedArrays.anyMatch(value, date -> isAmbiguous(((Date) date).toInstant(), zone));
        UnaryOperator<Object> conversion = date -> {
            Instant instant = ((Date) date).toInstant();
            return local ? LocalDateTime.ofInstant(instant, zone) : instant;
        };
        Object converted = each(value, local ? LocalDateTime.class : Instant.class, conversion);
        return session.userCodecs().encodes(converted) ? value : converted;
    }

    private static boolean isAmbiguous(Instant instant, ZoneId zone) {
        LocalDateTime local = LocalDateTime.ofInstant(instant, zone);
        return !local.toInstant(Decoding.offsetAt(local, zone)).equals(instant);
    }

    private static Object text(Type type, String text, UserCodecs own) {
        return Parameters.in(type, own.encodes(text) ? new Verbatim(text) : text);
    }
}
