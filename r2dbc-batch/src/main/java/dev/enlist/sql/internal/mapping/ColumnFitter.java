package dev.enlist.sql.internal.mapping;

import dev.enlist.sql.Sql;
import dev.enlist.sql.internal.shape.RecordPart;
import dev.enlist.sql.internal.text.Labels;
import dev.enlist.sql.internal.types.Structured;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import dev.enlist.tx.internal.row.Oid;
import dev.enlist.tx.internal.text.Syntax;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Adapts the values of a record's part to its column, so that reading the column gives the same values back. */
public record ColumnFitter(Mappers mappers, Syntax syntax, TypeCatalog catalog) {

    /** Returns a part that gives what the column takes, such as labels, JSON or a composite value, or else the same part. */
    public RecordPart fit(RecordPart part, StoredColumn column) {
        int type = (int) column.typeToFit();
        if (syntax == Syntax.POSTGRESQL && (column.isJson() || (column.isJsonArray() && mappers.hasJson()))) {
            type = column.isJson() ? Oid.JSONB : Oid.JSONB_ARRAY;
        }
        if (type != 0) {
            return changed(part, fitterTo(type, part.name()));
        } else if (column.labels() != null) {
            Labels labels = new Labels(Arrays.stream(ArrayLiteral.parse(column.labels()))
                    .map(String::valueOf)
                    .toList());
            return changed(part, value -> labelled(value, labels));
        } else if (mappers.hasJson()
                && syntax != Syntax.POSTGRESQL
                && (column.isJson() || (column.isText() && JsonValues.fillsFromText(part.contentType())))) {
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

    private Function<Object, @Nullable Object> fitterTo(int type, String name) {
        ValueFitter fitter = new ValueFitter(mappers, catalog, name);
        return value -> {
            Object fitted = fitter.fit(value, type);
            // The user's converters must not see their own result again.
            return fitted instanceof String text && mappers.converts(String.class) ? Untyped.literal(text) : fitted;
        };
    }

    private static RecordPart changed(RecordPart part, Function<Object, @Nullable Object> change) {
        return new RecordPart(part.name(), Object.class, -1, row -> {
            Object value = part.content(row);
            return value == null ? null : change.apply(value);
        });
    }
}
