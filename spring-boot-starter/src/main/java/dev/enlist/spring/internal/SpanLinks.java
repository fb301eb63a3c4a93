package dev.enlist.spring.internal;

import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationView;
import io.micrometer.tracing.Link;
import io.micrometer.tracing.Span;
import io.micrometer.tracing.TraceContext;
import io.micrometer.tracing.Tracer;
import io.micrometer.tracing.handler.TracingObservationHandler;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Gives an attempt at a message a trace of its own, with a link to the sender's span. Micrometer's own handlers can make
 * that span only a parent.
 */
final class SpanLinks implements TracingObservationHandler<AttemptContext> {

    /** Version 0 of the W3C's traceparent, in which an id of zeros means none. Stored messages have this form. */
    private static final Pattern TRACEPARENT =
            Pattern.compile("00-(?!0{32})([0-9a-f]{32})-(?!0{16})([0-9a-f]{16})-([0-9a-f]{2})");

    private final Tracer tracer;

    SpanLinks(Tracer tracer) {
        this.tracer = tracer;
    }

    /** Null if the observation has no span. */
    static @Nullable String traceparentOf(@Nullable ObservationView observation) {
        TracingContext tracing =
                observation == null ? null : observation.getContextView().get(TracingContext.class);
        Span span = tracing == null ? null : tracing.getSpan();
        if (span == null) {
            return null;
        }
        TraceContext ids = span.context();
        // Brave's trace ids may have only 64 bits.
        String trace = ids.traceId().length() == 16 ? "0".repeat(16) + ids.traceId() : ids.traceId();
        String text = "00-" + trace + "-" + ids.spanId() + (Boolean.TRUE.equals(ids.sampled()) ? "-01" : "-00");
        return TRACEPARENT.matcher(text).matches() ? text : null;
    }

    @Override
    public boolean supportsContext(Observation.Context context) {
        return context instanceof AttemptContext;
    }

    @Override
    public void onStart(AttemptContext context) {
        Span.Builder span =
                tracer.spanBuilder().setNoParent().kind(Span.Kind.CONSUMER).name(getSpanName(context));
        Matcher sender = TRACEPARENT.matcher(Objects.requireNonNullElse(context.sender, ""));
        if (sender.matches()) {
            span = span.addLink(new Link(tracer.traceContextBuilder()
                    .traceId(sender.group(1))
                    .spanId(sender.group(2))
                    .sampled((Integer.parseInt(sender.group(3), 16) & 1) == 1)
                    .build()));
        }
        // Micrometer Tracing 1.8's bridge to Brave ignores setNoParent, and takes the thread's span.
        Tracer.SpanInScope none = tracer.withSpan(null);
        try (none) {
            getTracingContext(context).setSpan(span.start());
        }
    }

    @Override
    public void onStop(AttemptContext context) {
        Span span = getRequiredSpan(context).name(getSpanName(context));
        tagSpan(context, span);
        endSpan(context, span);
    }

    @Override
    public Tracer getTracer() {
        return tracer;
    }
}
