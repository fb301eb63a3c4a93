package dev.enlist.spring.web;

import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatusCode;

/**
 * The text in which a response is stored with its idempotency key. Users' databases hold it, so any change needs a new
 * version.
 *
 * <p>Version 1 has a line for each of: the version, the status, each value of a header as URL-encoded {@code
 * name=value}, and the body in Base64.
 */
final class StoredResponse {

    /** In Base64, this leaves more than a megabyte for the headers within the 8 MiB that {@code Once} stores. */
    static final int MAX_BODY_BYTES = 5 << 20;

    static final String REPLAYED = "Idempotent-Replayed";

    private static final String VERSION = "enlist-response 1";
    private static final Pattern ANY_VERSION = Pattern.compile("enlist-response \\d{1,9}");

    private static final Pattern OF_ONE_EXCHANGE = Pattern.compile(
            "set-cookie2?|date|content-length|connection|keep-alive|transfer-encoding|te|trailer|upgrade|proxy-.*"
                    + "|authentication-info|access-control-.*|server-timing|trace(parent|state|response)"
                    + "|(x-)?(request|correlation|trace)-id|idempotent-replayed",
            Pattern.CASE_INSENSITIVE);

    private StoredResponse() {}

    /**
     * The text for the response.
     *
     * @param earlier the headers from before the handler ran. Filters have set them, and set them anew for a repeat.
     */
    static String write(HeldResponse response, HttpHeaders earlier) {
        StringBuilder text = new StringBuilder(VERSION).append('\n');
        text.append(HeldResponse.statusOf(response).value()).append('\n');
        List<String> hopByHop = response.getHeaders().getConnection().stream()
                .map(name -> name.toLowerCase(Locale.ROOT))
                .toList();
        response.getHeaders().forEach((name, values) -> {
            if (!values.equals(earlier.get(name))
                    && !OF_ONE_EXCHANGE.matcher(name).matches()
                    && !hopByHop.contains(name.toLowerCase(Locale.ROOT))) {
                values.forEach(value -> text.append(encode(name) + '=' + encode(value) + '\n'));
            }
        });
        return text.append(Base64.getEncoder().encodeToString(response.bytes())).toString();
    }

    /**
     * Puts the stored response into the held one.
     *
     * @throws IllegalStateException if the text has another version
     */
    static void replay(String text, HeldResponse response) {
        String[] lines = text.split("\n", -1);
        if (!lines[0].equals(VERSION)) {
            throw new IllegalStateException(
                    ANY_VERSION.matcher(lines[0]).matches()
                            ? "The response to this Idempotency-Key is stored as \"" + lines[0] + "\", and this release"
                                    + " of Enlist reads only \"" + VERSION + "\". Upgrade Enlist."
                            : "What is stored for this Idempotency-Key is not a response. Do not give Once keys of"
                                    + " your own that start with \"http:\".");
        }
        HttpHeaders headers = new HttpHeaders();
        for (int i = 2; i < lines.length - 1; i++) {
            String[] field = lines[i].split("=", 2);
            headers.add(decode(field[0]), decode(field[1]));
        }
        headers.set(REPLAYED, "true");
        byte[] body = Base64.getDecoder().decode(lines[lines.length - 1]);
        response.setStatusCode(HttpStatusCode.valueOf(Integer.parseInt(lines[1])));
        HeldHeaders.copy(headers, response.getHeaders());
        if (body.length > 0) {
            response.getHeaders().setContentLength(body.length);
            response.hold(body);
        }
    }

    private static String encode(String text) {
        return URLEncoder.encode(text, StandardCharsets.UTF_8);
    }

    private static String decode(String text) {
        return URLDecoder.decode(text, StandardCharsets.UTF_8);
    }
}
