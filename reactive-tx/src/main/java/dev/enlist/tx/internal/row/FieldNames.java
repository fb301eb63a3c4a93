package dev.enlist.tx.internal.row;

import java.util.Locale;

/** The one rule by which columns, parameters and JSON keys are matched to fields. */
public final class FieldNames {

    private FieldNames() {}

    /** Normalizes a name, so that {@code customer_id}, {@code CUSTOMER_ID} and {@code customerId} become equal. */
    public static String fold(String name) {
        return name.replace("_", "").toLowerCase(Locale.ROOT);
    }
}
