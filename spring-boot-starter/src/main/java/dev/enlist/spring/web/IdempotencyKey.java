package dev.enlist.spring.web;

import java.util.List;
import java.util.regex.Pattern;
import org.springframework.http.HttpHeaders;

/** Reads the {@code Idempotency-Key} header. */
final class IdempotencyKey {

    static final String HEADER = "Idempotency-Key";

    private static final int LONGEST = 255;

    /** A proxy may join repeated headers with commas, so a comma counts as part of the key only between quotes. */
    private static final Pattern BARE = Pattern.compile("[ -~&&[^\",]]*");

    /** A string of RFC 8941, which is the form in the IETF draft. */
    private static final Pattern QUOTED = Pattern.compile("\"(?:[ -~&&[^\"\\\\]]|\\\\[\"\\\\])*+\"");

    private static final Pattern ESCAPE = Pattern.compile("\\\\(.)");

    private IdempotencyKey() {}

    /**
     * The key, without its quotes.
     *
     * @throws KeyRefusedException unless the request has exactly one valid key
     */
    static String in(HttpHeaders headers) {
        List<String> values = headers.getOrEmpty(HEADER);
        if (values.isEmpty()) {
            throw KeyRefusedException.missing();
        } else if (values.size() > 1) {
            throw KeyRefusedException.invalid("The request has several Idempotency-Key headers. Send only one.");
        }
        String key = unquote(values.get(0).strip());
        if (key.isBlank() || key.length() > LONGEST) {
            throw KeyRefusedException.invalid(
                    "The Idempotency-Key must have from 1 to " + LONGEST + " characters. Use a random UUID.");
        }
        return key;
    }

    private static String unquote(String value) {
        if (BARE.matcher(value).matches()) {
            return value;
        } else if (QUOTED.matcher(value).matches()) {
            return ESCAPE.matcher(value.substring(1, value.length() - 1)).replaceAll("$1");
        }
        throw KeyRefusedException.invalid("The Idempotency-Key must be one value in printable ASCII, and may have a"
                + " comma or a quotation mark only in a quoted string. Use a random UUID.");
    }
}
