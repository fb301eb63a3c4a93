package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.JsonCodec;
import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.convert.JdbcTimes;
import dev.enlist.sql.internal.convert.Numbers;
import dev.enlist.sql.internal.convert.Scalars;
import dev.enlist.sql.internal.convert.Temporals;
import dev.enlist.sql.internal.mapping.Conversions.Conversion;
import dev.enlist.sql.internal.mapping.Conversions.Wrapper;
import dev.enlist.sql.internal.mapping.Readers.Reader;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.shape.ValueRecord;
import dev.enlist.sql.internal.types.MoneyText;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.row.RowCopy;
import io.r2dbc.spi.Row;
import java.lang.reflect.Type;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.Date;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Decides which Java type to ask the driver for, to fill one field from one column. Drivers narrow numbers and dates
 * silently, so they are asked for the column's {@linkplain Column#natural natural type} wherever Enlist can do the rest
 * of the conversion.
 */
record ColumnReaders(MappingSite site, Readers readers) {

    Function<Row, @Nullable Object> to(Type type) {
        Wrapper wrapper = new Conversions(site, readers).wrapper(type);
        if (wrapper != null) {
            return then(to(wrapper.content()), wrapper.wrap());
        }
        if (site.column().oid() == Oid.ANY) {
            return new AnonymousField(site, readers, type);
        }
        Reader reader = readers.to(Types.raw(type)).from(site.column().natural());
        if (reader == null) {
            return builtIn(type);
        }
        Function<Object, @Nullable Object> function = reader.function();
        return then(
                new ColumnReaders(site, readers.withoutConverters()).builtIn(reader.source()),
                value -> value == null ? null : function.apply(value));
    }

    private Function<Row, @Nullable Object> builtIn(Type type) {
        Function<Row, @Nullable Object> converted = converted(type);
        Class<?> target = Types.raw(type);
        if (converted instanceof Ask
                || !site.column().isPostgres()
                || target.isAssignableFrom(site.column().natural())) {
            return converted;
        }
        return unlessCodec(target, converted);
    }

    /** Uses the codec that the user has given the driver for the target type, or {@code otherwise} if there is none. */
    Function<Row, @Nullable Object> unlessCodec(Class<?> target, Function<Row, @Nullable Object> otherwise) {
        return new UnlessCodec(new Ask(site.column().index(), target, site), otherwise);
    }

    private Function<Row, @Nullable Object> converted(Type type) {
        Column column = site.column();
        Class<?> target = Types.raw(type);
        JsonCodec json = readers.json();
        if (json != null && JsonValues.fills(column, target)) {
            return then(ask(String.class), JsonValues.reading(json, type, site));
        }
        Function<Row, @Nullable Object> whole = whole(type);
        boolean parts = column.oid() == Oid.ANY_ARRAY
                || (column.isUnknownToDriver() && !column.isJsonArray() && PartReader.mayFill(type, readers));
        return parts ? new PartReader(site, readers, type, whole) : whole;
    }

    /** Reads the column as one value, or as an array of such values. */
    private Function<Row, @Nullable Object> whole(Type type) {
        Column column = site.column();
        Class<?> target = Types.raw(type);
        Class<?> natural = column.natural();
        ValueRecord wrapper = target.isAssignableFrom(natural) ? null : ValueRecord.of(type);
        if (wrapper != null) {
            return then(to(wrapper.content()), wrapper::wrap);
        }
        Conversion conversion = new Conversions(site, readers).builtIn(type);
        if (column.isMoney() && Numbers.to(ValueRecord.innermost(type)) != null) {
            return then(then(ask(String.class), this::money), conversion);
        }
        if (column.isMariaDb() && natural == LocalTime.class) {
            return then(then(ask(Duration.class), Temporals::timeOfDayIfItFits), conversion);
        }
        if (column.isMariaDb() && natural == Boolean.class && Numbers.to(target) != null) {
            return then(ask(Long.class), conversion);
        }
        if (target == natural && !column.isArray() && !column.mayHoldNaN() && !column.isInet()) {
            return ask(target);
        }
        if (target == String.class && hasServerText(column)) {
            return ask(String.class);
        }
        if (natural == LocalDateTime.class && Temporals.isMoment(target)) {
            return then(zonedByDriver(), conversion);
        }
        if (natural == LocalDate.class && (target == Date.class || JdbcTimes.isTimestamp(target))) {
            return then(startOfDay(), conversion);
        }
        if (column.isTimestampArray() && Temporals.isMoment(ValueRecord.innermost(type))) {
            return then(eachZonedByDriver(), conversion);
        }
        if (target.isEnum() && column.isUnknownToDriver()) {
            return then(ask(String.class), conversion);
        }
        // Asked for String[], the PostgreSQL driver parses any value as an array, and mostly returns an empty one.
        boolean ours = target.isAssignableFrom(natural)
                || target.isAssignableFrom(String[].class)
                || Scalars.to(target) != null
                || (target == float[].class && Types.isDrivers(natural))
                || (Types.isSequence(target) && (column.isArray() || natural == Object.class));
        return ours ? then(natural(), conversion) : ask(target);
    }

    private @Nullable Object money(@Nullable Object value) {
        if (value instanceof String text && text.endsWith("}")) {
            return money(ArrayLiteral.parse(text));
        } else if (value instanceof Object[] elements) {
            return Arrays.stream(elements).map(this::money).toArray();
        }
        BigDecimal amount = value == null ? null : MoneyText.read((String) value);
        if (value != null && amount == null) {
            throw site.error("its text does not show whether it has decimals under the session's lc_monetary."
                    + " Cast the column to numeric.");
        }
        return amount;
    }

    /** Enlist prints the other types itself, so that the text is the same when a driver is in binary mode. */
    private static boolean hasServerText(Column column) {
        return column.isPostgres()
                && !column.isArray()
                && !ValueTypes.has(column.natural(), ValueType.Trait.PRINTED)
                && column.natural() != ByteBuffer.class;
    }

    private Function<Row, @Nullable Object> natural() {
        Column column = site.column();
        // Asked for Object[], the PostgreSQL driver picks the first codec that fits, and makes BigDecimals of ints.
        Function<Row, @Nullable Object> value = ask(column.isArray() ? Object.class : column.natural());
        if (column.isInet()) {
            return orNetwork(value);
        }
        return column.mayHoldNaN() ? orNaN(value) : value;
    }

    /** Reads an address that has a netmask as text, since the driver would look it up as a host name. */
    private Function<Row, @Nullable Object> orNetwork(Function<Row, @Nullable Object> address) {
        Function<Row, @Nullable Object> text = ask(String.class);
        boolean array = site.column().isArray();
        return row -> {
            if (text.apply(row) instanceof String written
                    && RowCopy.NETWORK.matcher(written).matches()) {
                return array ? ArrayLiteral.parse(written) : written;
            }
            return address.apply(row);
        };
    }

    /** Falls back to parsing the column's text, as the driver cannot decode a numeric that is NaN or infinite. */
    private Function<Row, @Nullable Object> orNaN(Function<Row, @Nullable Object> value) {
        Function<Row, @Nullable Object> text = ask(String.class);
        boolean array = site.column().isArray();
        return row -> {
            try {
                return value.apply(row);
            } catch (MappingException undecodable) {
                try {
                    String written = String.valueOf(text.apply(row));
                    return numbers(array ? ArrayLiteral.parse(written) : written);
                } catch (IllegalArgumentException e) {
                    throw undecodable;
                }
            }
        };
    }

    private static @Nullable Object numbers(@Nullable Object text) {
        if (text instanceof Object[] elements) {
            for (int i = 0; i < elements.length; i++) {
                elements[i] = numbers(elements[i]);
            }
        }
        return text instanceof String number ? Numbers.parse(number) : text;
    }

    /**
     * Reads a timestamp that has no time zone as a moment. The zone to assume depends on the connection, so it is found
     * by having the driver decode the value as an {@code Instant} too.
     */
    private Function<Row, @Nullable Object> zonedByDriver() {
        Function<Row, @Nullable Object> local = ask(LocalDateTime.class);
        if (!site.column().isPostgres() && !site.column().isMariaDb()) {
            // H2's driver has no setting for the zone, and cannot decode such a timestamp as an Instant.
            return then(
                    local, value -> value instanceof LocalDateTime time ? time.atZone(ZoneId.systemDefault()) : null);
        }
        Function<Row, @Nullable Object> instant = ask(Instant.class);
        return row -> local.apply(row) instanceof LocalDateTime time && instant.apply(row) instanceof Instant moment
                ? Temporals.at(time, moment)
                : null;
    }

    /**
     * Reads a date as the start of that day, in the zone in which a {@code Date} is bound. Writing the value back then
     * stores the same day.
     */
    private Function<Row, @Nullable Object> startOfDay() {
        return site.column().isPostgres()
                ? ask(Instant.class)
                : then(
                        ask(LocalDate.class),
                        value -> value instanceof LocalDate day ? day.atStartOfDay(ZoneId.systemDefault()) : null);
    }

    private Function<Row, @Nullable Object> eachZonedByDriver() {
        Function<Row, @Nullable Object> locals = ask(Object.class);
        return row -> {
            Object times = locals.apply(row);
            return times == null
                    ? null
                    : Temporals.eachAt(
                            times, ask(instantsLike(times.getClass())).apply(row));
        };
    }

    private static Class<?> instantsLike(Class<?> type) {
        return type.isArray() ? instantsLike(type.getComponentType()).arrayType() : Instant.class;
    }

    private Function<Row, @Nullable Object> ask(Class<?> type) {
        return new Ask(site.column().index(), type, site);
    }

    private static Function<Row, @Nullable Object> then(Function<Row, @Nullable Object> read, Conversion conversion) {
        return row -> conversion.apply(read.apply(row));
    }

    /** A plan serves every connection, so only the row can tell whether the user has a codec for the target. */
    private record UnlessCodec(Ask codec, Function<Row, @Nullable Object> otherwise)
            implements Function<Row, @Nullable Object> {
        @Override
        public @Nullable Object apply(Row row) {
            return row instanceof DecodingRow aware && aware.hasUsersCodec(codec.index(), codec.type())
                    ? codec.apply(row)
                    : otherwise.apply(row);
        }
    }

    /** The JIT compiler treats a record's fields as constants, so this inlines to {@code row.get(2, Long.class)}. */
    private record Ask(int index, Class<?> type, MappingSite site) implements Function<Row, @Nullable Object> {
        @Override
        public @Nullable Object apply(Row row) {
            try {
                return row.get(index, type);
            } catch (MappingException explained) {
                throw explained;
            } catch (RuntimeException e) {
                throw undecodable(e);
            }
        }

        /** The driver's exception is not kept as the cause, since its message may quote the value. */
        private MappingException undecodable(RuntimeException e) {
            return site.error("the driver cannot decode the value as " + type.getSimpleName() + " ("
                    + e.getClass().getName() + "). Change the type, cast the column, or register a converter."
                    + JsonValues.advice(site.column()));
        }
    }
}
