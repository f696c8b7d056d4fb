// The report: the page, drawn once.

import { Page } from "./page.js";
import { followRuns } from "./panel.js";

const page = new Page();
followRuns(page);
page.show();
