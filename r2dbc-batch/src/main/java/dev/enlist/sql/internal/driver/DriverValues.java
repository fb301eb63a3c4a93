package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.codec.ByteaText;
import dev.enlist.sql.internal.codec.Decoding;
import dev.enlist.sql.internal.codec.IntervalText;
import dev.enlist.sql.internal.codec.NestedArrays;
import dev.enlist.sql.internal.mapping.JdbcTimes;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Coercions;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.postgresql.codec.PostgresTypeIdentifier;
import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameters;
import io.r2dbc.spi.Type;
import java.net.InetAddress;
import java.net.URI;
import java.net.URL;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.Period;
import java.time.Year;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.Date;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Mono;

/** Puts values into a form that the driver's codecs send correctly. */
public final class DriverValues {

    /** How the elements of an array are written, where the driver would corrupt or refuse them. */
    private record Elements(Class<?> type, PostgresqlObjectId array, Function<Object, String> text) {}

    private static final List<Elements> OWN_ELEMENTS = List.of(
            new Elements(byte[].class, PostgresqlObjectId.BYTEA_ARRAY, bytes -> ByteaText.write((byte[]) bytes)),
            new Elements(
                    ByteBuffer.class,
                    PostgresqlObjectId.BYTEA_ARRAY,
                    buffer -> ByteaText.write(Coercions.bytes((ByteBuffer) buffer))),
            new Elements(
                    Interval.class, PostgresqlObjectId.INTERVAL_ARRAY, each -> IntervalText.write((Interval) each)),
            new Elements(
                    InetAddress.class, PostgresqlObjectId.INET_ARRAY, each -> ((InetAddress) each).getHostAddress()),
            new Elements(Untyped.class, PostgresqlObjectId.UNSPECIFIED, each -> ((Untyped) each).text()),
            new Elements(Duration.class, PostgresqlObjectId.INTERVAL_ARRAY, Object::toString),
            new Elements(Period.class, PostgresqlObjectId.UNSPECIFIED, Object::toString),
            new Elements(boolean.class, PostgresqlObjectId.BOOL_ARRAY, Object::toString),
            new Elements(short.class, PostgresqlObjectId.INT2_ARRAY, Object::toString),
            new Elements(int.class, PostgresqlObjectId.INT4_ARRAY, Object::toString),
            new Elements(long.class, PostgresqlObjectId.INT8_ARRAY, Object::toString),
            new Elements(float.class, PostgresqlObjectId.FLOAT4_ARRAY, Object::toString),
            new Elements(double.class, PostgresqlObjectId.FLOAT8_ARRAY, Object::toString),
            new Elements(char.class, PostgresqlObjectId.VARCHAR_ARRAY, Object::toString),
            new Elements(Year.class, PostgresqlObjectId.INT4_ARRAY, Object::toString),
            new Elements(Character.class, PostgresqlObjectId.VARCHAR_ARRAY, Object::toString),
            new Elements(URI.class, PostgresqlObjectId.VARCHAR_ARRAY, Object::toString),
            new Elements(URL.class, PostgresqlObjectId.VARCHAR_ARRAY, Object::toString),
            new Elements(ZoneId.class, PostgresqlObjectId.VARCHAR_ARRAY, Object::toString));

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
        } else if (value instanceof Interval interval) {
            return text(PostgresqlObjectId.INTERVAL, IntervalText.write(interval), own);
        } else if (value instanceof Duration) {
            return text(PostgresqlObjectId.INTERVAL, value.toString(), own);
        } else if (value instanceof Period) {
            return text(PostgresqlObjectId.UNSPECIFIED, value.toString(), own);
        } else if (value instanceof Object[] list
                && !own.isEmpty()
                && NestedArrays.anyMatch(list, own::encodes)
                && BoundSql.isList(sql, index)) {
            return byUsersCodec(list, own);
        } else if (SessionDependentValues.needsZone(value)) {
            Class<?> local = JdbcTimes.localType(NestedArrays.leaf(value.getClass()));
            if (local != null) {
                return each(value, local, date -> JdbcTimes.local((Date) date));
            } else if (session != null) {
                return dates(value, session);
            }
        }
        return value instanceof Object[] array ? array(array, own) : value;
    }

    private static Object each(Object value, Class<?> made, UnaryOperator<Object> conversion) {
        return value instanceof Object[] array ? NestedArrays.map(array, made, conversion) : conversion.apply(value);
    }

    private static Object array(Object[] array, UserCodecs own) {
        Class<?> leaf = NestedArrays.leaf(array.getClass());
        for (Elements elements : OWN_ELEMENTS) {
            if (elements.type().isAssignableFrom(leaf)) {
                return text(elements.array(), ArrayLiteral.write(array, ',', elements.text()), own);
            }
        }
        return array;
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
