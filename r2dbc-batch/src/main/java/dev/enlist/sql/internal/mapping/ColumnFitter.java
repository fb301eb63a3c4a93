package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.Sql;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.text.JsonList;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.sql.internal.types.ValueType;
import dev.enlist.sql.internal.types.ValueTypes;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.text.Syntax;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Adapts the values of a record's part to its column, so that reading the column gives the same values back. */
public record ColumnFitter(Mappers mappers, Syntax syntax, TypeCatalog catalog) {

    /** Returns a part that gives what the column takes, such as labels, JSON or a composite value, or else the same part. */
    public RecordPart fit(RecordPart part, StoredColumn column) {
        if (column.typeToFit() != 0) {
            ValueFitter fitter = new ValueFitter(mappers, catalog);
            return changed(part, value -> {
                Object fitted = fitter.fit(value, (int) column.typeToFit());
                // The user's converters must not see their own result again.
                return fitted instanceof String text ? Untyped.literal(text) : fitted;
            });
        } else if (column.labels() != null) {
            Labels labels = new Labels(Arrays.stream(ArrayLiteral.parse(column.labels()))
                    .map(String::valueOf)
                    .toList());
            return changed(part, value -> labelled(value, labels));
        } else if (mappers.hasJson() && column.isJson()) {
            return changed(part, value -> json(part, value));
        } else if (column.isJson() && syntax == Syntax.POSTGRESQL) {
            return changed(part, value -> jsonWithoutCodec(part, value));
        } else if (mappers.hasJson() && column.isJsonArray()) {
            return changed(part, value -> ArrayLiteral.isList(value) ? eachAsJson(part, value) : value);
        } else if (mappers.hasJson()
                && column.isText()
                && syntax != Syntax.POSTGRESQL
                && JsonValues.fillsFromText(part.contentType())) {
            return changed(part, value -> json(part, value));
        }
        return part;
    }

    private Object labelled(Object value, Labels labels) {
        Object converted = Structured.plainOf(mappers.toParameter(value));
        if (converted != null && ArrayLiteral.isList(converted) && !mappers.converts(value.getClass())) {
            return labelledElements(converted, labels);
        }
        return converted instanceof Untyped name ? labels.of(name) : value;
    }

    private static List<?> labelledElements(Object list, Labels labels) {
        return ArrayLiteral.elements(list).stream()
                .map(each -> {
                    if (each != null && ArrayLiteral.isList(each)) {
                        return labelledElements(each, labels);
                    }
                    return each instanceof String text
                            ? Untyped.literal(text)
                            : each instanceof Untyped name ? labels.of(name) : each;
                })
                .toList();
    }

    private Object json(RecordPart part, Object value) {
        Class<?> type = value.getClass();
        return JsonValues.isRaw(type) || mappers.converts(type) || value instanceof Sql
                ? value
                : mappers.toJson(new JsonValues.Pending(part.name(), value), syntax);
    }

    /**
     * Writes a flat list as JSON, which needs no codec, just as when the list is bound as a parameter. The list cannot
     * be left to become an array literal, because an empty one would be read as a JSON object.
     */
    private Object jsonWithoutCodec(RecordPart part, Object value) {
        if (mappers.converts(value.getClass()) || !(ArrayLiteral.isList(value) || value instanceof Map)) {
            return value;
        }
        Object[] elements = value instanceof Map
                ? null
                : ArrayLiteral.elements(Objects.requireNonNull(Structured.plainOf(mappers.toParameter(value))))
                        .toArray();
        return elements != null && Arrays.stream(elements).allMatch(ColumnFitter::isFlat)
                ? Objects.requireNonNull(JsonList.of(elements))
                : mappers.toJson(new JsonValues.Pending(part.name(), value), syntax);
    }

    private static boolean isFlat(@Nullable Object element) {
        return element == null
                || element instanceof String
                || element instanceof Number
                || element instanceof Untyped
                || ValueTypes.has(element.getClass(), ValueType.Trait.PRINTED);
    }

    private List<@Nullable Object> eachAsJson(RecordPart part, Object list) {
        List<@Nullable Object> elements = new ArrayList<>();
        for (Object each : ArrayLiteral.elements(list)) {
            elements.add(each == null ? null : json(part, each));
        }
        return elements;
    }

    private static RecordPart changed(RecordPart part, Function<Object, @Nullable Object> change) {
        return new RecordPart(part.name(), Object.class, -1, row -> {
            Object value = part.content(row);
            return value == null ? null : change.apply(value);
        });
    }
}
