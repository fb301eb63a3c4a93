package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.Range;
import dev.enlist.sql.Sql;
import dev.enlist.sql.internal.mapping.ColumnMatcher.Match;
import dev.enlist.sql.internal.shape.Structure;
import dev.enlist.sql.internal.text.JsonList;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.Compound;
import dev.enlist.sql.internal.types.MoneyText;
import dev.enlist.sql.internal.types.ServerType;
import dev.enlist.sql.internal.types.ServerType.Form;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.Structured.Fitted;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.TypeCatalog.Attribute;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.sql.internal.types.VectorText;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Syntax;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.time.DayOfWeek;
import java.time.Month;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Converts a value for a place whose type is known, so that reading the place gives the value back. The result is for
 * {@link LiteralWriter}.
 */
final class ValueFitter implements Structured.Fitter {

    private final Mappers mappers;
    private final TypeCatalog catalog;

    /** What errors call the value; null to name its class. */
    private final @Nullable String name;

    private record Pair(Class<?> owner, int type) {}

    /** For each class and composite type, the attribute that each property fills. */
    private final Map<Pair, List<Match>> matches = new ConcurrentHashMap<>();

    ValueFitter(Mappers mappers, TypeCatalog catalog, @Nullable String name) {
        this.name = name;
        this.mappers = mappers;
        this.catalog = catalog;
    }

    @Override
    public @Nullable Fitted fitParameter(Structured value, int oid) {
        ServerType type = catalog.find(oid);
        ServerType leaf = catalog.leaf(oid);
        boolean list = value.original() instanceof Collection<?>;
        boolean holdsList = list || (value.plain() instanceof List<?> && !isWhole(value, leaf));
        if (leaf.is(Form.MULTIRANGE) && holdsList) {
            throw multirange();
        } else if (leaf.isJson() && mappers.hasJson()) {
            holdsList = list;
        } else if (!(leaf.is(Form.COMPOSITE) || (leaf.is(Form.RANGE) && holdsRange(value)))
                || (holdsList && !type.is(Form.ARRAY))) {
            return null;
        }
        // In "lines || :line" the server expects an array, but also takes one element.
        ServerType place = holdsList ? type : leaf;
        Object fitted = converted(value, place);
        return fitted == null ? null : new Fitted(place.isJson() ? Oid.UNSPECIFIED : place.oid(), fitted);
    }

    @Override
    public @Nullable Fitted fitJson(Object value, int oid) {
        ServerType type = catalog.find(oid);
        Object original = Objects.requireNonNull(Structured.originalOf(value));
        // Strings are the texts of an array's elements already, in any number of dimensions.
        if (type.is(Form.ARRAY) && (!ArrayLiteral.isList(original) || holdsOnlyText(original))) {
            return null;
        }
        return new Fitted(type.oid(), Objects.requireNonNull(converted(original, type)));
    }

    private static boolean holdsOnlyText(@Nullable Object value) {
        if (value == null || value instanceof String) {
            return true;
        }
        return ArrayLiteral.isList(value)
                && ArrayLiteral.elements(value).stream().allMatch(ValueFitter::holdsOnlyText);
    }

    private static IllegalArgumentException multirange() {
        return new IllegalArgumentException("A range or a list stands " + ServerType.IN_PLACE_OF_MULTIRANGE);
    }

    private static boolean holdsRange(@Nullable Object value) {
        if (value instanceof Structured whole) {
            return whole.original() instanceof Range<?> || holdsRange(whole.plain());
        }
        return value instanceof List<?> list && list.stream().anyMatch(ValueFitter::holdsRange);
    }

    /** Fits a value of the user's, which has not been converted yet. */
    @Nullable
    Object fit(@Nullable Object given, int oid) {
        Object value = given instanceof Optional<?> optional ? optional.orElse(null) : given;
        ServerType type = catalog.find(oid);
        if (value == null) {
            return null;
        } else if (mappers.hasJson() && !mappers.converts(value.getClass()) && needsCodec(value)) {
            if (type.isJson()) {
                return json(value);
            } else if (catalog.leaf(oid).isJson() && ArrayLiteral.isList(value)) {
                return array(value, each -> fit(each, type.inner()));
            }
        }
        return converted(mappers.toParameter(value), type);
    }

    /** False for a value that holds its JSON already, and for a fragment, which converting refuses. */
    private static boolean needsCodec(Object value) {
        return !(JsonValues.isRaw(value.getClass())
                || (value instanceof Untyped text && text.shape() == Untyped.Shape.TEXT)
                || value instanceof Sql);
    }

    /** A converted value that is not structured, for a place that takes JSON. */
    private Object plainJson(Object value) {
        if (value instanceof byte[] || value instanceof ByteBuffer) {
            ByteBuffer bytes =
                    value instanceof byte[] array ? ByteBuffer.wrap(array) : ((ByteBuffer) value).duplicate();
            try {
                return Untyped.literal(
                        StandardCharsets.UTF_8.newDecoder().decode(bytes).toString());
            } catch (CharacterCodingException malformed) {
                throw new IllegalArgumentException(
                        "Bytes stand where JSON is needed, and are not UTF-8. To have the codec write them, use bindJson.");
            }
        } else if (!mappers.hasJson() && ArrayLiteral.isList(value)) {
            // An array literal would not do, as an empty one would be read as a JSON object.
            Object[] elements = ArrayLiteral.elements(Objects.requireNonNull(Structured.plainOf(value)))
                    .toArray();
            return Arrays.stream(elements).allMatch(ValueFitter::isFlat)
                    ? Objects.requireNonNull(JsonList.of(elements))
                    : json(value);
        }
        return (mappers.hasJson() || value instanceof Map) && needsCodec(value)
                ? json(Objects.requireNonNull(Structured.originalOf(value)))
                : value;
    }

    private static boolean isFlat(@Nullable Object element) {
        return element == null
                || element instanceof String
                || element instanceof Number
                || element instanceof Untyped
                || ValueTypes.has(element.getClass(), ValueType.Trait.PRINTED);
    }

    private Object json(Object value) {
        String shown = name != null ? name : value.getClass().getSimpleName();
        return mappers.toJson(new JsonValues.Pending(shown, value), Syntax.POSTGRESQL);
    }

    private @Nullable Object converted(@Nullable Object value, ServerType type) {
        if (type.is(Form.MULTIRANGE) && (holdsRange(value) || ArrayLiteral.isList(value))) {
            throw multirange();
        } else if (value instanceof Structured whole) {
            return structured(whole, type);
        } else if (value != null && type.isJson()) {
            return plainJson(value);
        } else if (value != null && ArrayLiteral.isList(value)) {
            return list(value, type);
        } else if (value instanceof Number amount && type.oid() == Oid.MONEY) {
            return Untyped.literal(MoneyText.write(amount, catalog.moneySample()));
        } else if (value instanceof Enum<?> day) {
            // Only a DayOfWeek or a Month is still a constant here.
            return isNumber(type)
                    ? (day instanceof Month month ? month.getValue() : ((DayOfWeek) day).getValue())
                    : converted(new Untyped(day.name()), type);
        }
        return value instanceof Untyped constant ? new Labels(type.labels()).of(constant) : value;
    }

    private static boolean isNumber(ServerType type) {
        ValueType<?> reader = ValueTypes.ofColumn(type.oid());
        return reader != null && Number.class.isAssignableFrom(reader.javaClass);
    }

    private Object list(Object list, ServerType type) {
        if (type.is(Form.VECTOR)) {
            return VectorText.write(list);
        } else if (!type.is(Form.ARRAY)) {
            throw new IllegalArgumentException("A collection or an array stands where a composite value or a range"
                    + " takes one value. Change the component's type, or register a converter.");
        }
        ServerType element = catalog.find(type.inner());
        boolean takesLists = element.is(Form.VECTOR) || element.isJson();
        // A Compound has only commas between its parts, and boxes need semicolons.
        return element.oid() == Oid.BOX
                ? list
                : array(list, each -> converted(each, ArrayLiteral.isList(each) && !takesLists ? type : element));
    }

    private static Compound array(Object list, UnaryOperator<@Nullable Object> fit) {
        List<@Nullable Object> elements = new ArrayList<>();
        ArrayLiteral.elements(list).forEach(each -> elements.add(fit.apply(each)));
        return new Compound('{', elements, '}');
    }

    @SuppressWarnings("ReferenceEquality") // An object with no plain form is its own.
    private @Nullable Object structured(Structured value, ServerType type) {
        if (type.isJson() && (mappers.hasJson() || value.plain() == value.original())) {
            return json(value.original());
        } else if (value.original() instanceof Range<?> range && type.is(Form.RANGE)) {
            return value.plain() instanceof Compound bounds
                    ? Compound.of(range, bound(bounds, 0, type), bound(bounds, 1, type))
                    : value.plain();
        } else if (isWhole(value, type)) {
            return composite(value, type);
        }
        return converted(value.plain(), type);
    }

    /** Whether the object is itself the composite value, and not a list or a record that only wraps such values. */
    private boolean isWhole(Structured value, ServerType type) {
        Object original = value.original();
        if (!type.is(Form.COMPOSITE) || !Structure.mayBeOne(original.getClass()) || original instanceof Collection<?>) {
            return false;
        }
        boolean wraps = value.plain() instanceof Structured || value.plain() instanceof List<?>;
        return !wraps || matches(original.getClass(), type).stream().allMatch(match -> match.column() != null);
    }

    private List<Match> matches(Class<?> owner, ServerType type) {
        return matches.computeIfAbsent(
                new Pair(owner, type.oid()),
                pair -> new ColumnMatcher(
                                catalog.attributes(type).stream()
                                        .map(attribute -> StoredColumn.named(attribute.name()))
                                        .toList(),
                                Syntax.POSTGRESQL)
                        .match(owner));
    }

    private @Nullable Object bound(Compound bounds, int index, ServerType range) {
        return converted(bounds.parts().get(index), catalog.find(range.inner()));
    }

    @SuppressWarnings("ReferenceEquality")
    private Compound composite(Structured value, ServerType type) {
        Object owner = value.original();
        List<Attribute> attributes = catalog.attributes(type);
        List<String> names = attributes.stream().map(Attribute::name).toList();
        @Nullable Object[] fields = new Object[attributes.size()];
        for (Match match : matches(owner.getClass(), type)) {
            if (match.column() == null) {
                throw new IllegalArgumentException("No attribute \"" + match.name() + "\" for "
                        + owner.getClass().getSimpleName() + "." + match.part().name() + "; the composite type has "
                        + names + ". Rename the component, or add the attribute.");
            }
            int index = names.indexOf(match.name());
            int oid = attributes.get(index).type();
            // The only component of a record has been converted already.
            boolean done = value.plain() != owner
                    && match.part().component() == 0
                    && !catalog.leaf(oid).isJson();
            fields[index] = done
                    ? converted(value.plain(), catalog.find(oid))
                    : fit(match.part().get(owner), oid);
        }
        return new Compound('(', Arrays.asList(fields), ')');
    }
}
