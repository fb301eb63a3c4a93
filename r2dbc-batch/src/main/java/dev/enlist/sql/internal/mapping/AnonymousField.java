package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.Range;
import dev.enlist.sql.internal.convert.Numbers;
import dev.enlist.sql.internal.convert.Scalars;
import dev.enlist.sql.internal.convert.Temporals;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.shape.Types;
import dev.enlist.sql.internal.shape.ValueRecord;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.VectorText;
import dev.enlist.tx.internal.row.Coercions;
import dev.enlist.tx.internal.row.Oid;
import io.r2dbc.spi.Row;
import java.lang.reflect.Type;
import java.nio.ByteBuffer;
import java.time.DayOfWeek;
import java.time.Duration;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.Month;
import java.time.Period;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.function.ToIntFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads a field of an anonymous {@code row(...)}. The server does not tell the field's type, so the field is read as a
 * column of the type that its target and its text call for. A text that does not fit the target is read as a text
 * column, and so is converted or refused as that would be.
 */
final class AnonymousField implements Function<Row, @Nullable Object> {

    private static final Pattern NUMBER = Pattern.compile("-?(?:\\d++(?:\\.\\d++)?(?:e[+-]\\d{1,3})?|Infinity)|NaN");
    private static final Pattern CURRENCY_SIGN = Pattern.compile("\\p{Sc}");
    private static final Pattern ARRAY_BOUNDS = Pattern.compile("(?:\\[-?\\d++:-?\\d++])++=");
    private static final Pattern TIME = Pattern.compile(
            "(\\d{4,}-\\d\\d-\\d\\d)? ?(?:(\\d\\d:\\d\\d:\\d\\d(?:\\.\\d++)?)([+-][\\d:]++)?)?(?: BC)?");

    private static final String BY_POSITION = " by position";

    private record Plan(List<Column> columns, Function<Row, @Nullable Object> reader) {}

    private final MappingSite site;
    private final Readers readers;
    private final Type type;
    private final boolean takesVector;
    private final ToIntFunction<String> guess;
    private final Map<Integer, Plan> plans = new ConcurrentHashMap<>();

    AnonymousField(MappingSite site, Readers readers, Type type) {
        this.site = site;
        this.readers = readers;
        this.type = type;
        this.guess = guessFor(type);
        this.takesVector = Types.raw(Types.withoutOptional(type)) == float[].class
                && readers.to(float[].class).isEmpty();
    }

    @Override
    public @Nullable Object apply(Row row) {
        DecodingRow own = (DecodingRow) row;
        String text = own.ownText(site.column().index());
        if (text == null) {
            return null;
        }
        if (takesVector && VectorText.isOne(text)) {
            return new Conversions(site, readers).builtIn(float[].class).apply(VectorText.read(text));
        }
        int oid = guess.applyAsInt(text);
        PartDecoder decoder = own.parts();
        Plan plan = plans.get(oid);
        if (plan == null) {
            Column column =
                    site.column().part(0, "", decoder.javaType(decoder.catalog().find(oid)), oid);
            plan = new Plan(
                    List.of(column),
                    new ColumnReaders(
                                    new MappingSite(column, site.field().replace(BY_POSITION, "") + BY_POSITION),
                                    readers)
                            .to(type));
            plans.put(oid, plan);
        }
        return plan.reader.apply(decoder.row(plan.columns, List.of(text)));
    }

    private ToIntFunction<String> guessFor(Type declared) {
        Type content = Types.withoutOptional(declared);
        Readers converters = readers.to(Types.raw(content));
        Class<?> target = converters.isEmpty()
                ? Coercions.boxed(Types.raw(content))
                : converters.all().get(0).source();
        if (target == byte[].class || target == ByteBuffer.class) {
            return text -> Oid.BYTEA;
        } else if (Types.isSequence(target)) {
            ValueType<?> element = ValueTypes.of(ValueRecord.innermost(content));
            int array = element != null && element.delimiter() != ',' ? element.arrayOid : Oid.ANY_ARRAY;
            return text -> text.startsWith("[") && !ARRAY_BOUNDS.matcher(text).lookingAt() ? Oid.JSONB : array;
        } else if (target == Range.class || target == Map.class) {
            return text -> target == Range.class ? Oid.ANY_RANGE : Oid.JSONB;
        } else if (Structure.mayBeOne(target)) {
            return guessForStructure(converters.isEmpty() ? content : target);
        } else if (Numbers.to(target) != null
                || target == Number.class
                || target == DayOfWeek.class
                || target == Month.class) {
            return AnonymousField::ofNumber;
        } else if (target == Duration.class || target == Period.class) {
            // A Period is also stored as its ISO text, which an interval would normalize.
            return text ->
                    target == Period.class && text.startsWith("P") && !text.contains("T") ? Oid.TEXT : Oid.INTERVAL;
        } else if (Temporals.to(target) != null) {
            return text -> ofTime(text, target);
        }
        ValueType<?> known = Scalars.to(target) != null ? null : ValueTypes.of(target);
        int oid = known != null && known.oid != Oid.UNSPECIFIED ? known.oid : Oid.TEXT;
        boolean json = known == null && !target.isEnum() && Scalars.to(target) == null && !JsonValues.isRaw(target);
        return text -> json ? Oid.JSONB : oid;
    }

    private ToIntFunction<String> guessForStructure(Type structure) {
        ValueRecord wrapper = ValueRecord.of(structure);
        if (wrapper == null) {
            return text -> text.startsWith("{") || text.equals("null") ? Oid.JSONB : Oid.RECORD;
        }
        ToIntFunction<String> inner = guessFor(wrapper.content());
        return text -> {
            int oid = inner.applyAsInt(text);
            if (readers.json() != null && oid != Oid.ANY_ARRAY && text.startsWith("{\"") && text.contains(":")) {
                if (oid == Oid.TEXT && JsonValues.isRaw(ValueRecord.innermost(structure))) {
                    throw ambiguous("a JSON object");
                }
                return Oid.JSONB;
            }
            Compound row = text.startsWith("(") ? Compound.parse(text) : null;
            if (row == null || row.parts().size() != 1) {
                return oid;
            } else if (oid == Oid.TEXT && JsonValues.isRaw(ValueRecord.innermost(structure))) {
                throw ambiguous("a row of one field");
            }
            return Oid.RECORD;
        };
    }

    private MappingException ambiguous(String other) {
        return site.error("the field may be a text or " + other + ", and row(...) does not tell which."
                + " Cast the outer row to a named type, or map the field to a String.");
    }

    private static int ofNumber(String text) {
        if (NUMBER.matcher(text).matches()) {
            // BigDecimal has no negative zero.
            return text.equals("-0") ? Oid.FLOAT8 : Oid.NUMERIC;
        }
        return CURRENCY_SIGN.matcher(text).find() ? Oid.MONEY : Oid.TEXT;
    }

    private static int ofTime(String text, Class<?> target) {
        Matcher time = TIME.matcher(text);
        if (text.equals("infinity") || text.equals("-infinity")) {
            return target == LocalDate.class
                    ? Oid.DATE
                    : target == LocalDateTime.class ? Oid.TIMESTAMP : Oid.TIMESTAMPTZ;
        } else if (!time.matches() || (time.group(1) == null && time.group(2) == null)) {
            return Oid.TEXT;
        } else if (time.group(1) == null) {
            return time.group(3) == null ? Oid.TIME : Oid.TIMETZ;
        }
        return time.group(2) == null ? Oid.DATE : time.group(3) == null ? Oid.TIMESTAMP : Oid.TIMESTAMPTZ;
    }
}
