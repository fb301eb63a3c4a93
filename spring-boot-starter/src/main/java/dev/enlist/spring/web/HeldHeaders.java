package dev.enlist.spring.web;

import java.util.ArrayList;
import java.util.Locale;
import org.springframework.http.HttpHeaders;
import org.springframework.web.reactive.DispatchExceptionHandler;

/**
 * An attempt's response headers, which also tell it of exceptions.
 *
 * <p>WebFlux has no callback for an exception that an {@code @ExceptionHandler} takes while the controller method is
 * being invoked: the filter sees an ordinary response. But its exception handling always begins by clearing the content
 * headers, and that call arrives here.
 */
final class HeldHeaders extends HttpHeaders {

    private static final StackWalker STACK = StackWalker.getInstance(StackWalker.Option.RETAIN_CLASS_REFERENCE);

    private final transient Runnable onException;

    HeldHeaders(Runnable onException) {
        this.onException = onException;
    }

    @Override
    public void clearContentHeaders() {
        if (DispatchExceptionHandler.class.isAssignableFrom(STACK.getCallerClass())) {
            onException.run();
        }
        super.clearContentHeaders();
    }

    static void copy(HttpHeaders from, HttpHeaders to) {
        from.forEach((name, values) -> to.put(name, new ArrayList<>(values)));
    }

    /** The handler mapping sets these inside the filter, and without them a browser hides an error from its script. */
    static void copyCors(HttpHeaders from, HttpHeaders to) {
        from.forEach((name, values) -> {
            if (name.equalsIgnoreCase(VARY) || name.toLowerCase(Locale.ROOT).startsWith("access-control-")) {
                to.put(name, new ArrayList<>(values));
            }
        });
    }
}
