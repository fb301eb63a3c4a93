package dev.enlist.sql.internal.shape;

import dev.enlist.tx.internal.row.FieldNames;

/** How the names of columns and of fields correspond. */
public final class ColumnNames {

    private ColumnNames() {}

    /** Whether the column's name starts with the prefix and is longer, ignoring case and underscores. */
    public static boolean hasPrefix(String column, String prefix) {
        String name = FieldNames.fold(column);
        String start = FieldNames.fold(prefix);
        return name.length() > start.length() && name.startsWith(start);
    }

    /** {@code homeURL} becomes {@code home_url}, {@code httpURLPath} {@code http_url_path}; {@code line1} stays. */
    public static String snakeCase(String name) {
        StringBuilder snake = new StringBuilder(name.length() + 4);
        for (int i = 0; i < name.length(); i++) {
            char letter = name.charAt(i);
            if (i > 0 && Character.isUpperCase(letter) && name.charAt(i - 1) != '_') {
                boolean endsAcronym = i + 1 < name.length() && Character.isLowerCase(name.charAt(i + 1));
                if (!Character.isUpperCase(name.charAt(i - 1)) || endsAcronym) {
                    snake.append('_');
                }
            }
            snake.append(Character.toLowerCase(letter));
        }
        return snake.toString();
    }
}
