// A page that is opened from disk may not start a worker, and the search runs in one.
// There it runs in a hidden frame instead, which may load a script from disk.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      document.body.append(frame);
      const inner = frame.contentWindow;
      inner.postMessage = data => this.dispatchEvent(new MessageEvent("message", { data }));
      const script = inner.document.createElement("script");
      script.src = url;
      this.started = new Promise(resolve => (script.onload = () => resolve(inner)));
      inner.document.head.append(script);
    }

    postMessage(data) {
      this.started.then(inner => inner.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
